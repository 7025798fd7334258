<?xml version="1.0" encoding="utf-8"?>
<!DOCTYPE nta PUBLIC '-//Uppaal Team//DTD Flat System 1.1//EN' 'http://www.it.uu.se/research/group/darts/uppaal/flat-1_2.dtd'>
<nta>
	<declaration>// Tandem's protocol: the canonical synchronization for many simulators, with retreat and
// run-ahead. The running interfaces are generated from IDiscrete and IContinu; the monitors
// from those, from Bus, and from the queries that name no process.
//
// Bus allows every order of requests that is safe, so the proof covers each policy of the
// master. Simulated time is data. Port values are left out.

// The bounds of the proof that every build makes; the tests also prove it with CONTINUOUS = 3.
// A run sets these five to its own sizes.
const int DISCRETE = 2;      // discrete simulators
const int CONTINUOUS = 2;    // continuous simulators,
const int IRREVERSIBLE = 1;  // of which up to so many cannot retreat
const int STOP = 2;          // the stop time, in ticks
const int PATIENCE = 1;      // evaluations in a row that may delay a state event's delivery

// So many continuous simulators remember their state events, for P1 and P2 to be held against.
// Each adds states to a search. The proof by induction covers any number.
const int WATCHED = 1;

const int NEVER = STOP + 1;
typedef int[0, DISCRETE - 1] disc_t;
typedef int[0, CONTINUOUS - 1] cont_t;
typedef int[0, STOP] tick_t;
typedef int[0, NEVER] next_t;

// Between the bus and the interfaces.
chan Step[DISCRETE], Report[DISCRETE];
chan Advance[CONTINUOUS], Reached[CONTINUOUS];
chan Retreat[CONTINUOUS], Evaluate[CONTINUOUS], Values[CONTINUOUS];
broadcast chan Finish;
// Between the interfaces and their simulators.
chan DataToDisc[DISCRETE], DataFromDisc[DISCRETE];
chan DataToCont[CONTINUOUS], BackToCont[CONTINUOUS], AskCont[CONTINUOUS];
chan DataFromCont[CONTINUOUS];

// The fields of the message that is being passed.
meta tick_t Time;       // where the sender stands
meta tick_t Until;      // the bound of a step or an advance; the target of a retreat
meta next_t NextTime;   // a discrete simulator's next event
meta bool StateEvent;   // one occurred, is delivered, or was consumed
meta bool Paused;       // an advance ended early with no state event
meta bool Inputs;       // an evaluation changes inputs

// The bus's ledger of what it asked and what it was told.
int[0, IRREVERSIBLE] irreversible; // the last so many cannot retreat,
int[0, IRREVERSIBLE] leading;     // but the first so many of those feed others, and so go first
tick_t now;                       // nothing before this time is ever taken back
bool collecting;                  // a round's replies are coming in
int[0, PATIENCE] delays;
tick_t aheadUntil;                // the bound of a run-ahead that is under way, else 0

bool dBusy[DISCRETE];
tick_t dTime[DISCRETE];           // reported
tick_t dAgreed[DISCRETE];         // what the request allowed it to report
next_t dNext[DISCRETE];
bool dDue[DISCRETE];              // its last step had a state event to deliver,
tick_t dOccurred[DISCRETE];       // which occurred at this time
bool dConsumed[DISCRETE];         // reported

bool cBusy[CONTINUOUS];
tick_t cTime[CONTINUOUS];         // reported; past `now` it is tentative
tick_t cAgreed[CONTINUOUS];
bool wakes[CONTINUOUS][DISCRETE]; // a state event at cTime is yet to be delivered

bool canRetreat(cont_t j) { return j &lt; CONTINUOUS - irreversible; }
// It may be past `now` while others are asked. The bus then reads one that cannot retreat from its
// waveform, and holds back any input until time has come to it.
bool mayLead(cont_t j) { return j &lt; CONTINUOUS - irreversible + leading; }
bool discreteIdle() { return forall (i : disc_t) !dBusy[i]; }
bool continuousIdle() { return forall (j : cont_t) !cBusy[j]; }
bool idle() { return discreteIdle() &amp;&amp; continuousIdle(); }
bool settled() { return forall (i : disc_t) dNext[i] &gt; now; }

bool undelivered(cont_t j) { return exists (i : disc_t) wakes[j][i]; }
bool owed(disc_t i) { return exists (j : cont_t) cTime[j] &lt;= now &amp;&amp; wakes[j][i]; }
bool anyOwed() { return exists (j : cont_t) cTime[j] &lt;= now &amp;&amp; undelivered(j); }

// Once a simulator that may not lead has left `now`, time must follow it first.
bool mayAsk() {
  return !collecting &amp;&amp; aheadUntil == 0 &amp;&amp;
         forall (j : cont_t) mayLead(j) || cTime[j] == now &amp;&amp; cAgreed[j] == now;
}

bool mayMove(tick_t t) {
  return t &gt; now &amp;&amp; idle() &amp;&amp; !anyOwed() &amp;&amp;
         (forall (i : disc_t) t &lt;= dNext[i]) &amp;&amp; (forall (j : cont_t) t &lt;= cTime[j]);
}

// A discrete simulator runs ahead only through time in which nothing can reach it.
bool mayRunAhead(disc_t i, tick_t until) {
  return dNext[i] == now &amp;&amp; discreteIdle() &amp;&amp;
         (forall (k : disc_t) k == i || until &lt;= dNext[k]) &amp;&amp;
         (forall (j : cont_t) until &lt;= cTime[j]);
}

// State events are delivered first.
bool mayStep(disc_t i, tick_t until) {
  return !dBusy[i] &amp;&amp; continuousIdle() &amp;&amp; mayAsk() &amp;&amp; (owed(i) || !anyOwed()) &amp;&amp;
         (until == now || until &gt; now &amp;&amp; mayRunAhead(i, until));
}

// One that may not lead is asked last, and only as far as all others have come.
bool mayAdvance(cont_t j, tick_t until) {
  if (cBusy[j] || cTime[j] != now || until &lt; now || !discreteIdle() || !settled() || anyOwed()) {
    return false;
  }
  if (mayLead(j)) {
    return mayAsk();
  }
  return !collecting &amp;&amp; (forall (i : disc_t) until &lt;= dNext[i]) &amp;&amp;
         (forall (k : cont_t) !mayLead(k) || !cBusy[k] &amp;&amp; until &lt;= cTime[k]);
}

bool mayRetreat(cont_t j, tick_t until) {
  return canRetreat(j) &amp;&amp; !cBusy[j] &amp;&amp; now &lt;= until &amp;&amp; until &lt; cTime[j] &amp;&amp;
         discreteIdle() &amp;&amp; mayAsk();
}

bool mayEvaluate(cont_t j, bool inputs) {
  return !cBusy[j] &amp;&amp; (!inputs &amp;&amp; canRetreat(j) || cTime[j] == now) &amp;&amp; discreteIdle() &amp;&amp;
         mayAsk() &amp;&amp; (delays &lt; PATIENCE || !anyOwed());
}

void move(tick_t t) {
  now = t;
  for (i : disc_t) {
    dDue[i] = false;
    dConsumed[i] = false;
    dOccurred[i] = 0;
  }
}

void step(disc_t i, tick_t until) {
  dDue[i] = false;
  dOccurred[i] = 0;
  for (j : cont_t) {
    if (cTime[j] &lt;= now &amp;&amp; wakes[j][i]) {
      wakes[j][i] = false;
      dDue[i] = true;
      dOccurred[i] = cTime[j];
    }
  }
  dBusy[i] = true;
  dConsumed[i] = false;
  dTime[i] = now;
  dAgreed[i] = now;
  dNext[i] = now;
  delays = 0;
  aheadUntil = until &gt; now ? until : 0;
  Time = now;
  Until = until;
  StateEvent = dDue[i];
}

void report(disc_t i) {
  if (now &lt; Time &amp;&amp; Time &lt; aheadUntil) {
    move(Time);
  }
  dBusy[i] = false;
  dAgreed[i] = now;
  dTime[i] = Time;
  dNext[i] = NextTime;
  dConsumed[i] = StateEvent;
  aheadUntil = 0;
  collecting = !idle();
}

void ask(cont_t j, tick_t until) {
  cBusy[j] = true;
  cAgreed[j] = until;
  Time = now;
  Until = until;
}

void retreat(cont_t j, tick_t until) {
  for (i : disc_t) {
    wakes[j][i] = false;
  }
  ask(j, until);
}

void evaluate(cont_t j, bool inputs) {
  if (anyOwed()) {
    delays++;
  }
  Inputs = inputs;
  ask(j, cTime[j]);
}

void answered(cont_t j) {
  cBusy[j] = false;
  cTime[j] = Time;
  collecting = !idle();
}

void reached(cont_t j) {
  if (Time &lt;= cAgreed[j] &amp;&amp; (StateEvent &amp;&amp; Time &gt;= now || Paused &amp;&amp; Time &gt; now)) {
    cAgreed[j] = Time;
  }
  answered(j);
}
</declaration>
	<template>
		<name x="5" y="5">SimDisc</name>
		<parameter>const disc_t id</parameter>
		<declaration>tick_t t;       // the discrete kernel's own clock
tick_t until;</declaration>
		<location id="id0" x="0" y="0">
			<name x="-56" y="-8">Wait</name>
		</location>
		<location id="id1" x="480" y="0">
			<name x="504" y="-8">Run</name>
		</location>
		<init ref="id0"/>
		<transition>
			<source ref="id0"/>
			<target ref="id1"/>
			<label kind="synchronisation" x="150" y="-40">DataToDisc[id]?</label>
			<label kind="assignment" x="150" y="-23">t = Time, until = Until</label>
		</transition>
		<transition>
			<source ref="id1"/>
			<target ref="id0"/>
			<label kind="select" x="60" y="126">last : tick_t, next : next_t</label>
			<label kind="guard" x="60" y="143">(last == t || t &lt; last &amp;&amp; last &lt; until) &amp;&amp; next &gt;= last</label>
			<label kind="synchronisation" x="60" y="160">DataFromDisc[id]!</label>
			<label kind="assignment" x="60" y="177">t = last, until = 0, Time = t, NextTime = next</label>
			<nail x="480" y="120"/>
			<nail x="0" y="120"/>
		</transition>
	</template>
	<template>
		<name x="5" y="5">IDiscrete</name>
		<parameter>const disc_t id</parameter>
		<declaration>tick_t td;      // discrete time
next_t next;    // the simulator's next event
tick_t asked;
tick_t until;
bool event;

// It never goes back, never skips an event of its own, and runs ahead only from one.
bool legalRequest() {
  return td &lt;= asked &amp;&amp; asked &lt;= next &amp;&amp;
         (until == asked || until &gt; asked &amp;&amp; asked == next &amp;&amp; !event);
}

bool legalAnswer() {
  return (td == asked || asked &lt; td &amp;&amp; td &lt; until) &amp;&amp; next &gt;= td;
}

void handOver() {
  td = asked;
  next = asked;
  Time = td;
  Until = until;
}

void answer() {
  Time = td;
  NextTime = next;
  StateEvent = event;
  asked = 0;
  until = 0;
  event = false;
}</declaration>
		<location id="id2" x="0" y="0">
			<name x="-20" y="-36">Start</name>
		</location>
		<location id="id3" x="400" y="0">
			<name x="368" y="-36">EventGot</name>
			<committed/>
		</location>
		<location id="id4" x="400" y="220">
			<name x="324" y="212">NoStEv</name>
			<committed/>
		</location>
		<location id="id5" x="760" y="0">
			<name x="720" y="-36">StEvDetect</name>
			<committed/>
		</location>
		<location id="id6" x="760" y="400">
			<name x="696" y="420">WaitDataFromDisc</name>
		</location>
		<location id="id7" x="0" y="400">
			<name x="-44" y="420">NextTimeGot</name>
			<committed/>
		</location>
		<location id="id8" x="-220" y="0">
			<name x="-236" y="-36">Done</name>
		</location>
		<init ref="id2"/>
		<transition>
			<source ref="id2"/>
			<target ref="id3"/>
			<label kind="synchronisation" x="90" y="-76">Step[id]?</label>
			<label kind="assignment" x="90" y="-59">asked = Time,
until = Until,
event = StateEvent</label>
		</transition>
		<transition>
			<source ref="id3"/>
			<target ref="id5"/>
			<label kind="guard" x="480" y="-22">legalRequest() &amp;&amp; event</label>
		</transition>
		<transition>
			<source ref="id3"/>
			<target ref="id4"/>
			<label kind="guard" x="410" y="100">legalRequest() &amp;&amp; !event</label>
		</transition>
		<transition>
			<source ref="id5"/>
			<target ref="id6"/>
			<label kind="synchronisation" x="770" y="180">DataToDisc[id]!</label>
			<label kind="assignment" x="770" y="197">handOver()</label>
		</transition>
		<transition>
			<source ref="id4"/>
			<target ref="id6"/>
			<label kind="synchronisation" x="440" y="310">DataToDisc[id]!</label>
			<label kind="assignment" x="440" y="327">handOver()</label>
		</transition>
		<transition>
			<source ref="id6"/>
			<target ref="id7"/>
			<label kind="synchronisation" x="270" y="406">DataFromDisc[id]?</label>
			<label kind="assignment" x="270" y="423">td = Time, next = NextTime</label>
		</transition>
		<transition>
			<source ref="id7"/>
			<target ref="id2"/>
			<label kind="guard" x="10" y="170">legalAnswer()</label>
			<label kind="synchronisation" x="10" y="187">Report[id]!</label>
			<label kind="assignment" x="10" y="204">answer()</label>
		</transition>
		<transition>
			<source ref="id2"/>
			<target ref="id8"/>
			<label kind="synchronisation" x="-135" y="-22">Finish?</label>
			<label kind="assignment" x="-135" y="-5">td = 0, next = 0</label>
		</transition>
	</template>
	<template>
		<name x="5" y="5">IContinu</name>
		<parameter>const cont_t id</parameter>
		<declaration>tick_t tc;      // continuous time
tick_t tcn;     // where the request should end
tick_t since;   // the bus's time at the request
tick_t tse;     // where the simulator says it is
bool event;
bool inputs;

void take() {
  since = Time;
  tcn = Until;
}

void handOver() {
  Time = since;
  Until = tcn;
}

void answer() {
  Time = tc;
  StateEvent = event;
  Paused = !event &amp;&amp; tc &lt; tcn;
  tcn = 0;
  since = 0;
  tse = 0;
  event = false;
}</declaration>
		<location id="id9" x="0" y="0">
			<name x="-56" y="-30">Start</name>
		</location>
		<location id="id10" x="300" y="-300">
			<name x="228" y="-336">ReceiveDataFromBus</name>
			<committed/>
		</location>
		<location id="id11" x="660" y="-300">
			<name x="604" y="-336">SendDataToCont</name>
		</location>
		<location id="id12" x="1020" y="-300">
			<name x="944" y="-336">ReceiveDataFromCont</name>
			<committed/>
		</location>
		<location id="id13" x="1020" y="-560">
			<name x="980" y="-596">StEvDetect</name>
			<committed/>
		</location>
		<location id="id14" x="660" y="-560">
			<name x="620" y="-596">TimeOfStEv</name>
			<committed/>
		</location>
		<location id="id15" x="300" y="0">
			<name x="260" y="-36">RetreatGot</name>
			<committed/>
		</location>
		<location id="id16" x="300" y="220">
			<name x="256" y="240">EvaluateGot</name>
			<committed/>
		</location>
		<location id="id17" x="760" y="0">
			<name x="720" y="-36">WaitValues</name>
		</location>
		<location id="id18" x="1020" y="0">
			<name x="984" y="-36">ValuesGot</name>
			<committed/>
		</location>
		<location id="id19" x="-220" y="0">
			<name x="-236" y="-36">Done</name>
		</location>
		<init ref="id9"/>
		<transition>
			<source ref="id9"/>
			<target ref="id10"/>
			<label kind="synchronisation" x="170" y="-160">Advance[id]?</label>
			<label kind="assignment" x="170" y="-143">take()</label>
		</transition>
		<transition>
			<source ref="id10"/>
			<target ref="id11"/>
			<label kind="guard" x="380" y="-294">since == tc &amp;&amp; tcn &gt;= tc</label>
			<label kind="synchronisation" x="380" y="-277">DataToCont[id]!</label>
			<label kind="assignment" x="380" y="-260">handOver()</label>
		</transition>
		<transition>
			<source ref="id11"/>
			<target ref="id12"/>
			<label kind="synchronisation" x="720" y="-294">DataFromCont[id]?</label>
			<label kind="assignment" x="720" y="-277">tse = Time, event = StateEvent</label>
		</transition>
		<transition>
			<source ref="id12"/>
			<target ref="id13"/>
			<label kind="guard" x="1030" y="-440">event &amp;&amp; tc &lt;= tse &amp;&amp; tse &lt;= tcn</label>
		</transition>
		<transition>
			<source ref="id12"/>
			<target ref="id14"/>
			<label kind="guard" x="470" y="-440">!event &amp;&amp; (tse == tcn || tc &lt; tse &amp;&amp; tse &lt; tcn)</label>
			<label kind="assignment" x="470" y="-423">tc = tse</label>
		</transition>
		<transition>
			<source ref="id13"/>
			<target ref="id14"/>
			<label kind="assignment" x="810" y="-582">tc = tse</label>
		</transition>
		<transition>
			<source ref="id14"/>
			<target ref="id9"/>
			<label kind="synchronisation" x="260" y="-600">Reached[id]!</label>
			<label kind="assignment" x="260" y="-583">answer()</label>
			<nail x="0" y="-560"/>
		</transition>
		<transition>
			<source ref="id9"/>
			<target ref="id15"/>
			<label kind="synchronisation" x="130" y="-40">Retreat[id]?</label>
			<label kind="assignment" x="130" y="-23">take()</label>
		</transition>
		<transition>
			<source ref="id15"/>
			<target ref="id17"/>
			<label kind="guard" x="360" y="-58">canRetreat(id) &amp;&amp; since &lt;= tcn &amp;&amp; tcn &lt; tc</label>
			<label kind="synchronisation" x="360" y="-41">BackToCont[id]!</label>
			<label kind="assignment" x="360" y="-24">handOver()</label>
		</transition>
		<transition>
			<source ref="id9"/>
			<target ref="id16"/>
			<label kind="synchronisation" x="170" y="76">Evaluate[id]?</label>
			<label kind="assignment" x="170" y="93">since = Time, tcn = tc, inputs = Inputs</label>
		</transition>
		<transition>
			<source ref="id16"/>
			<target ref="id17"/>
			<label kind="guard" x="340" y="226">since == tc || since &lt; tc &amp;&amp; canRetreat(id) &amp;&amp; !inputs</label>
			<label kind="synchronisation" x="340" y="243">AskCont[id]!</label>
			<label kind="assignment" x="340" y="260">handOver(), inputs = false</label>
			<nail x="760" y="220"/>
		</transition>
		<transition>
			<source ref="id17"/>
			<target ref="id18"/>
			<label kind="synchronisation" x="820" y="6">DataFromCont[id]?</label>
			<label kind="assignment" x="820" y="23">tc = Time</label>
		</transition>
		<transition>
			<source ref="id18"/>
			<target ref="id9"/>
			<label kind="guard" x="440" y="346">tc == tcn</label>
			<label kind="synchronisation" x="440" y="363">Values[id]!</label>
			<label kind="assignment" x="440" y="380">answer()</label>
			<nail x="1020" y="340"/>
			<nail x="0" y="340"/>
		</transition>
		<transition>
			<source ref="id9"/>
			<target ref="id19"/>
			<label kind="synchronisation" x="-135" y="6">Finish?</label>
			<label kind="assignment" x="-135" y="23">tc = 0</label>
		</transition>
	</template>
	<template>
		<name x="5" y="5">SimCont</name>
		<parameter>const cont_t id</parameter>
		<declaration>tick_t t;       // the solver's own clock
tick_t until;
bool crossed;   // it stands at a state event; only queries read this</declaration>
		<location id="id20" x="0" y="0">
			<name x="-56" y="-30">Wait</name>
		</location>
		<location id="id21" x="560" y="0">
			<name x="584" y="-8">Solve</name>
		</location>
		<location id="id22" x="-420" y="0">
			<name x="-496" y="-8">Answer</name>
		</location>
		<init ref="id20"/>
		<transition>
			<source ref="id20"/>
			<target ref="id21"/>
			<label kind="synchronisation" x="220" y="-40">DataToCont[id]?</label>
			<label kind="assignment" x="220" y="-23">until = Until, crossed = false</label>
		</transition>
		<transition>
			<source ref="id21"/>
			<target ref="id20"/>
			<label kind="select" x="60" y="126">end : tick_t, event : int[0, 1]</label>
			<label kind="guard" x="60" y="143">t &lt;= end &amp;&amp; end &lt;= until &amp;&amp; (event || end &gt; t || end == until)</label>
			<label kind="synchronisation" x="60" y="160">DataFromCont[id]!</label>
			<label kind="assignment" x="60" y="177">t = end, until = 0, Time = t, StateEvent = event, crossed = event &amp;&amp; id &lt; WATCHED</label>
			<nail x="560" y="120"/>
			<nail x="40" y="120"/>
		</transition>
		<transition>
			<source ref="id20"/>
			<target ref="id22"/>
			<label kind="guard" x="-300" y="-178">canRetreat(id)</label>
			<label kind="synchronisation" x="-300" y="-161">BackToCont[id]?</label>
			<label kind="assignment" x="-300" y="-144">t = Until, crossed = false</label>
			<nail x="0" y="-120"/>
			<nail x="-420" y="-120"/>
		</transition>
		<transition>
			<source ref="id20"/>
			<target ref="id22"/>
			<label kind="synchronisation" x="-260" y="-22">AskCont[id]?</label>
		</transition>
		<transition>
			<source ref="id22"/>
			<target ref="id20"/>
			<label kind="synchronisation" x="-300" y="126">DataFromCont[id]!</label>
			<label kind="assignment" x="-300" y="143">Time = t</label>
			<nail x="-420" y="120"/>
			<nail x="-40" y="120"/>
		</transition>
	</template>
	<template>
		<name x="5" y="5">Bus</name>
		<declaration>cont_t source;   // whose state event is being routed
bool occurred;</declaration>
		<location id="id23" x="-440" y="260">
			<name x="-500" y="252">Setup</name>
			<committed/>
		</location>
		<location id="id24" x="0" y="0">
			<name x="-30" y="-40">Running</name>
			<urgent/>
		</location>
		<location id="id25" x="0" y="460">
			<name x="24" y="452">Routing</name>
			<committed/>
		</location>
		<location id="id26" x="0" y="-460">
			<name x="24" y="-468">Done</name>
		</location>
		<init ref="id23"/>
		<transition>
			<source ref="id23"/>
			<target ref="id24"/>
			<label kind="select" x="-400" y="110">count : int[0, IRREVERSIBLE], first : int[0, IRREVERSIBLE]</label>
			<label kind="guard">first &lt;= count</label>
			<label kind="assignment" x="-400" y="127">irreversible = count, leading = first</label>
			<label kind="comments" x="-400" y="144">Begin</label>
		</transition>
		<transition>
			<source ref="id24"/>
			<target ref="id24"/>
			<label kind="select" x="-640" y="-400">i : disc_t, until : tick_t</label>
			<label kind="guard" x="-640" y="-383">mayStep(i, until)</label>
			<label kind="synchronisation" x="-640" y="-366">Step[i]!</label>
			<label kind="assignment" x="-640" y="-349">step(i, until)</label>
			<nail x="-400" y="-400"/>
			<nail x="-400" y="-330"/>
		</transition>
		<transition>
			<source ref="id24"/>
			<target ref="id24"/>
			<label kind="select" x="-640" y="-210">i : disc_t</label>
			<label kind="synchronisation" x="-640" y="-193">Report[i]?</label>
			<label kind="assignment" x="-640" y="-176">report(i)</label>
			<nail x="-440" y="-220"/>
			<nail x="-440" y="-150"/>
		</transition>
		<transition>
			<source ref="id24"/>
			<target ref="id24"/>
			<label kind="select" x="-640" y="-30">t : tick_t</label>
			<label kind="guard" x="-640" y="-13">mayMove(t)</label>
			<label kind="assignment" x="-640" y="4">move(t)</label>
			<label kind="comments" x="-640" y="21">Move</label>
			<nail x="-460" y="-35"/>
			<nail x="-460" y="35"/>
		</transition>
		<transition>
			<source ref="id24"/>
			<target ref="id24"/>
			<label kind="select" x="410" y="-400">j : cont_t, until : tick_t</label>
			<label kind="guard" x="410" y="-383">mayAdvance(j, until)</label>
			<label kind="synchronisation" x="410" y="-366">Advance[j]!</label>
			<label kind="assignment" x="410" y="-349">ask(j, until)</label>
			<nail x="400" y="-400"/>
			<nail x="400" y="-330"/>
		</transition>
		<transition>
			<source ref="id24"/>
			<target ref="id24"/>
			<label kind="select" x="450" y="-220">j : cont_t, until : tick_t</label>
			<label kind="guard" x="450" y="-203">mayRetreat(j, until)</label>
			<label kind="synchronisation" x="450" y="-186">Retreat[j]!</label>
			<label kind="assignment" x="450" y="-169">retreat(j, until)</label>
			<nail x="440" y="-220"/>
			<nail x="440" y="-150"/>
		</transition>
		<transition>
			<source ref="id24"/>
			<target ref="id24"/>
			<label kind="select" x="470" y="-35">j : cont_t, inputs : int[0, 1]</label>
			<label kind="guard" x="470" y="-18">mayEvaluate(j, inputs)</label>
			<label kind="synchronisation" x="470" y="-1">Evaluate[j]!</label>
			<label kind="assignment" x="470" y="16">evaluate(j, inputs)</label>
			<nail x="460" y="-35"/>
			<nail x="460" y="35"/>
		</transition>
		<transition>
			<source ref="id24"/>
			<target ref="id24"/>
			<label kind="select" x="450" y="160">j : cont_t</label>
			<label kind="synchronisation" x="450" y="177">Values[j]?</label>
			<label kind="assignment" x="450" y="194">answered(j)</label>
			<nail x="440" y="150"/>
			<nail x="440" y="220"/>
		</transition>
		<transition>
			<source ref="id24"/>
			<target ref="id25"/>
			<label kind="select" x="150" y="300">j : cont_t</label>
			<label kind="synchronisation" x="150" y="317">Reached[j]?</label>
			<label kind="assignment" x="150" y="334">reached(j), source = j, occurred = StateEvent</label>
			<nail x="140" y="330"/>
		</transition>
		<transition>
			<source ref="id25"/>
			<target ref="id25"/>
			<label kind="select" x="-110" y="590">i : disc_t</label>
			<label kind="guard" x="-110" y="607">occurred &amp;&amp; !wakes[source][i]</label>
			<label kind="assignment" x="-110" y="624">wakes[source][i] = true</label>
			<label kind="comments" x="-110" y="641">Wake</label>
			<nail x="-50" y="580"/>
			<nail x="50" y="580"/>
		</transition>
		<transition>
			<source ref="id25"/>
			<target ref="id24"/>
			<label kind="assignment" x="-390" y="310">source = 0, occurred = false</label>
			<label kind="comments" x="-390" y="327">Routed</label>
			<nail x="-140" y="330"/>
		</transition>
		<transition>
			<source ref="id24"/>
			<target ref="id26"/>
			<label kind="guard" x="10" y="-380">idle() &amp;&amp; settled() &amp;&amp; !anyOwed() &amp;&amp; mayAsk()</label>
			<label kind="synchronisation" x="10" y="-363">Finish!</label>
		</transition>
		<transition>
			<source ref="id26"/>
			<target ref="id26"/>
			<label kind="comments" x="-20" y="-570">Rest</label>
			<nail x="-40" y="-545"/>
			<nail x="40" y="-545"/>
		</transition>
	</template>
	<system>system SimDisc, IDiscrete, Bus, IContinu, SimCont;</system>
	<queries>
		<query>
			<formula>A[] not deadlock</formula>
			<comment>P0: there is no deadlock.</comment>
		</query>
		<query>
			<formula>A[] Bus.Running &amp;&amp; idle() &amp;&amp; now &lt; STOP imply (exists (i : disc_t) (owed(i) || dNext[i] == now) &amp;&amp; mayStep(i, now)) || (exists (j : cont_t) mayAdvance(j, now + 1)) || mayMove(now + 1)</formula>
			<comment>P0: progress. Before the stop time the bus can always run an event that is due, advance a continuous simulator, or move time.</comment>
		</query>
		<query>
			<formula>A[] Bus.Running &amp;&amp; idle() &amp;&amp; !anyOwed() imply forall (i : disc_t) dNext[i] == now imply mayStep(i, now)</formula>
			<comment>P0: progress. Once state events are delivered, each discrete simulator whose own event is due can be run, at the stop time too.</comment>
		</query>
		<query>
			<formula>A[] forall (j : cont_t) IContinu(j).SendDataToCont imply forall (i : disc_t) dNext[i] &gt; now</formula>
			<comment>P0: progress. No continuous simulator leaves an instant before the discrete events there are run.</comment>
		</query>
		<query>
			<formula>A[] Bus.Running imply !mayMove(now)</formula>
			<comment>P0: progress. A move of time is a move forward.</comment>
		</query>
		<query>
			<formula>A[] Bus.Done imply settled() &amp;&amp; forall (j : cont_t) mayLead(j) || cTime[j] == now</formula>
			<comment>P0: progress. A run does not end with an event due, or behind a simulator that time must follow.</comment>
		</query>
		<query>
			<formula>owed(0) --&gt; IDiscrete(0).StEvDetect</formula>
			<comment>P1: a state event that is not taken back reaches the first discrete simulator, if it listens.</comment>
		</query>
		<query>
			<formula>owed(DISCRETE - 1) --&gt; IDiscrete(DISCRETE - 1).StEvDetect</formula>
			<comment>P1: and the last one.</comment>
		</query>
		<query>
			<formula>A[] forall (j : cont_t) cTime[j] &lt; now imply !undelivered(j)</formula>
			<comment>P1: time never passes a state event that is yet to be delivered.</comment>
		</query>
		<query>
			<formula>A[] forall (j : cont_t) Bus.Routing &amp;&amp; Bus.source == j &amp;&amp; SimCont(j).crossed imply Bus.occurred</formula>
			<comment>P1: the bus learns of each state event that a simulator finds.</comment>
		</query>
		<query>
			<formula>A[] forall (i : disc_t) dDue[i] &amp;&amp; !dBusy[i] imply dConsumed[i]</formula>
			<comment>P1: a discrete simulator consumes each state event that it is sent.</comment>
		</query>
		<query>
			<formula>A[] forall (j : cont_t) j &lt; WATCHED &amp;&amp; (undelivered(j) || IContinu(j).StEvDetect) imply SimCont(j).crossed</formula>
			<comment>P2: a state event is detected and routed only if its simulator stands at one.</comment>
		</query>
		<query>
			<formula>A[] forall (i : disc_t) dConsumed[i] imply dDue[i]</formula>
			<comment>P2: a discrete simulator consumes only state events that occurred.</comment>
		</query>
		<query>
			<formula>A[] forall (i : disc_t) IDiscrete(i).StEvDetect imply dDue[i]</formula>
			<comment>P2: an interface detects only a state event that occurred.</comment>
		</query>
		<query>
			<formula>A[] forall (j : cont_t) IContinu(j).WaitValues &amp;&amp; cAgreed[j] &lt; cTime[j] imply !undelivered(j)</formula>
			<comment>P2: a retreat takes back the state event that it passes.</comment>
		</query>
		<query>
			<formula>A[] forall (i : disc_t) dTime[i] == dAgreed[i]</formula>
			<comment>P3: a discrete simulator ends each step at the agreed time.</comment>
		</query>
		<query>
			<formula>A[] forall (j : cont_t) cBusy[j] || cTime[j] == cAgreed[j] &amp;&amp; cTime[j] &gt;= now</formula>
			<comment>P3: a continuous simulator ends each request at the agreed time.</comment>
		</query>
		<query>
			<formula>A[] forall (j : cont_t) IContinu(j).Start imply cTime[j] == SimCont(j).t &amp;&amp; IContinu(j).tc == SimCont(j).t</formula>
			<comment>P3: between requests, the bus knows the true time of each continuous simulator.</comment>
		</query>
		<query>
			<formula>A[] forall (i : disc_t) forall (j : cont_t) SimDisc(i).t &lt;= SimCont(j).t</formula>
			<comment>P3: no discrete simulator is ever past a continuous one, so none has to roll back.</comment>
		</query>
		<query>
			<formula>A[] forall (i : disc_t) dDue[i] &amp;&amp; dConsumed[i] imply dTime[i] == dOccurred[i]</formula>
			<comment>P4: a state event is consumed at exactly the time at which it occurred.</comment>
		</query>
		<query>
			<formula>A[] forall (i : disc_t) SimDisc(i).Run &amp;&amp; dDue[i] imply SimDisc(i).t == dOccurred[i] &amp;&amp; exists (j : cont_t) SimCont(j).t == SimDisc(i).t</formula>
			<comment>P4: the simulator that is handed a state event stands at the time at which it occurred.</comment>
		</query>
		<query>
			<formula>A[] Bus.Running imply (forall (i : disc_t) dBusy[i] imply !mayStep(i, now)) &amp;&amp; forall (j : cont_t) cBusy[j] imply !mayAdvance(j, now) &amp;&amp; !mayRetreat(j, now) &amp;&amp; !mayEvaluate(j, false)</formula>
			<comment>Order: the bus may send no second request to a simulator that is at work.</comment>
		</query>
		<query>
			<formula>A[] Bus.Running imply discreteIdle() || continuousIdle()</formula>
			<comment>Order: discrete and continuous simulators are never at work at once.</comment>
		</query>
		<query>
			<formula>A[] collecting imply (forall (i : disc_t) !IDiscrete(i).EventGot) &amp;&amp; forall (j : cont_t) !IContinu(j).ReceiveDataFromBus &amp;&amp; !IContinu(j).RetreatGot &amp;&amp; !IContinu(j).EvaluateGot</formula>
			<comment>Order: no request is sent between the first and the last reply of a round.</comment>
		</query>
		<query>
			<formula>A[] Bus.Running imply leading &lt;= irreversible &amp;&amp; (delays == 0 || anyOwed())</formula>
			<comment>Order: no more simulators lead than there are, and only a state event that is owed uses up patience.</comment>
		</query>
		<query>
			<formula>A[] Bus.Running &amp;&amp; irreversible &gt; leading &amp;&amp; cAgreed[CONTINUOUS - 1] &gt; now imply discreteIdle() &amp;&amp; (forall (i : disc_t) cAgreed[CONTINUOUS - 1] &lt;= dNext[i]) &amp;&amp; forall (j : cont_t) mayLead(j) imply !cBusy[j] &amp;&amp; cAgreed[CONTINUOUS - 1] &lt;= cTime[j]</formula>
			<comment>Order: one that can neither retreat nor lead goes last, and only as far as all others have come.</comment>
		</query>
		<query>
			<formula>E&lt;&gt; owed(0) &amp;&amp; now &gt; 0</formula>
			<comment>Premise: a state event is owed after time 0.</comment>
		</query>
		<query>
			<formula>E&lt;&gt; dConsumed[DISCRETE - 1] &amp;&amp; dOccurred[DISCRETE - 1] &gt; 0</formula>
			<comment>Premise: a state event is detected and consumed after time 0.</comment>
		</query>
		<query>
			<formula>E&lt;&gt; SimDisc(0).Run &amp;&amp; !dDue[0] &amp;&amp; now &gt; 0</formula>
			<comment>Premise: a discrete simulator is run after time 0 with no state event.</comment>
		</query>
		<query>
			<formula>E&lt;&gt; SimDisc(0).Run &amp;&amp; !dDue[0] &amp;&amp; now &gt; 0 &amp;&amp; cTime[0] == now</formula>
			<comment>Premise: so it is where a continuous one has stopped.</comment>
		</query>
		<query>
			<formula>E&lt;&gt; IContinu(0).EvaluateGot &amp;&amp; IContinu(0).inputs &amp;&amp; anyOwed()</formula>
			<comment>Premise: an evaluation changes inputs, before a state event is delivered.</comment>
		</query>
		<query>
			<formula>E&lt;&gt; IContinu(0).EvaluateGot &amp;&amp; cTime[0] &gt; now</formula>
			<comment>Premise: a continuous simulator is read in its past.</comment>
		</query>
		<query>
			<formula>E&lt;&gt; IContinu(0).RetreatGot &amp;&amp; IContinu(0).tcn &gt; 0</formula>
			<comment>Premise: a continuous simulator retreats to a time after 0.</comment>
		</query>
		<query>
			<formula>E&lt;&gt; SimDisc(0).t &gt; now</formula>
			<comment>Premise: a discrete simulator runs ahead.</comment>
		</query>
		<query>
			<formula>E&lt;&gt; !canRetreat(CONTINUOUS - 1) &amp;&amp; cTime[CONTINUOUS - 1] &gt; now</formula>
			<comment>Premise: one that cannot retreat advances past the bus.</comment>
		</query>
		<query>
			<formula>E&lt;&gt; !canRetreat(CONTINUOUS - 1) &amp;&amp; cTime[CONTINUOUS - 1] &gt; now &amp;&amp; (CONTINUOUS == 1 || cBusy[0])</formula>
			<comment>Premise: one that cannot retreat leads, and another is asked after it.</comment>
		</query>
		<query>
			<formula>E&lt;&gt; irreversible &gt; leading &amp;&amp; cTime[CONTINUOUS - 1] &gt; now</formula>
			<comment>Premise: one that cannot retreat goes last.</comment>
		</query>
		<query>
			<formula>E&lt;&gt; IContinu(0).RetreatGot &amp;&amp; IContinu(0).tcn == now</formula>
			<comment>Premise: a retreat ends at the bus's time.</comment>
		</query>
		<query>
			<formula>E&lt;&gt; IContinu(0).RetreatGot &amp;&amp; IContinu(0).tcn &gt; now</formula>
			<comment>Premise: a retreat ends after the bus's time.</comment>
		</query>
		<query>
			<formula>E&lt;&gt; IContinu(0).ReceiveDataFromCont &amp;&amp; !IContinu(0).event &amp;&amp; IContinu(0).tcn == now</formula>
			<comment>Premise: an advance of no length finds nothing.</comment>
		</query>
		<query>
			<formula>E&lt;&gt; IContinu(0).StEvDetect &amp;&amp; IContinu(0).tse == now &amp;&amp; IContinu(0).tcn &gt; now</formula>
			<comment>Premise: an advance finds a state event where it starts.</comment>
		</query>
		<query>
			<formula>E&lt;&gt; IContinu(0).ReceiveDataFromCont &amp;&amp; !IContinu(0).event &amp;&amp; IContinu(0).tse &lt; IContinu(0).tcn</formula>
			<comment>Premise: an advance pauses.</comment>
		</query>
		<query>
			<formula>E&lt;&gt; dBusy[0] &amp;&amp; aheadUntil &gt; 0 &amp;&amp; aheadUntil &lt; cTime[0] &amp;&amp; (DISCRETE == 1 || aheadUntil &lt; dNext[DISCRETE - 1])</formula>
			<comment>Premise: a run-ahead is bounded short of all other simulators.</comment>
		</query>
		<query>
			<formula>E&lt;&gt; dBusy[0] &amp;&amp; aheadUntil &gt; 0 &amp;&amp; (DISCRETE == 1 || aheadUntil == dNext[DISCRETE - 1])</formula>
			<comment>Premise: a run-ahead is bounded by another's next event.</comment>
		</query>
		<query>
			<formula>E&lt;&gt; now &gt; 0 &amp;&amp; dBusy[0] &amp;&amp; (DISCRETE == 1 || collecting)</formula>
			<comment>Premise: a round after time 0 has several discrete simulators.</comment>
		</query>
		<query>
			<formula>E&lt;&gt; now &gt; 0 &amp;&amp; cBusy[0] &amp;&amp; (CONTINUOUS == 1 || collecting)</formula>
			<comment>Premise: a round after time 0 has several continuous simulators.</comment>
		</query>
		<query>
			<formula>E&lt;&gt; Bus.Done &amp;&amp; now == STOP</formula>
			<comment>Premise: a run reaches its stop time and ends.</comment>
		</query>
	</queries>
</nta>
