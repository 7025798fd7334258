<nta>
  <declaration>clock x; int pushes;</declaration>
  <template>
    <name>Door</name>
    <location id="shut"><name>shut</name><label kind="invariant">x &lt;= 3</label></location>
    <location id="open"><name>open</name><label kind="invariant">x &lt;= 10</label></location>
    <location id="jammed"><name>jammed</name></location>
    <init ref="shut"/>
    <transition>
      <source ref="shut"/><target ref="open"/>
      <label kind="guard">x == 3</label><label kind="assignment">pushes = 1</label>
    </transition>
    <transition>
      <source ref="open"/><target ref="jammed"/>
      <label kind="guard">x &gt; 3 &amp;&amp; x &lt; 4</label>
    </transition>
    <transition>
      <source ref="open"/><target ref="shut"/><label kind="assignment">x = 0</label>
    </transition>
    <transition>
      <source ref="jammed"/><target ref="shut"/><label kind="assignment">x = 0</label>
    </transition>
  </template>
  <system>system Door;</system>
</nta>
