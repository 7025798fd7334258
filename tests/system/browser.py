"""Drives headless Chromium with a mouse, through its DevTools protocol on a pair of pipes."""
import json
import os
import select
import subprocess

from harness import TIME_LIMIT_S
from parts import wait_until

SHIFT = 8


class Browser:
    def __init__(self, profile):
        theirs_in, self.commands = os.pipe()
        self.answers, theirs_out = os.pipe()
        # Chromium reads descriptor 3 and writes descriptor 4.
        self.process = subprocess.Popen(
            ["sh", "-c", 'exec chromium "$@" 3<&0 4>&1 >&2', "chromium", "--headless",
             "--no-sandbox", "--disable-gpu", "--remote-debugging-pipe",
             "--disable-background-networking", "--disable-component-update",
             "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
             f"--user-data-dir={profile}"],
            stdin=theirs_in, stdout=theirs_out)
        os.close(theirs_in)
        os.close(theirs_out)
        self.unread, self.calls, self.session = b"", 0, {}
        self.errors = []  # what the page's scripts have thrown
        target = self.call("Target.createTarget", url="about:blank")
        self.session = self.call("Target.attachToTarget", **target, flatten=True)
        self.call("Runtime.enable")
        self.call("Emulation.setDeviceMetricsOverride", width=1100, height=800,
                  deviceScaleFactor=1, mobile=False)

    def close(self):
        os.close(self.commands)  # which ends it
        self.process.wait(TIME_LIMIT_S)
        os.close(self.answers)

    def receive(self):
        while b"\0" not in self.unread:
            assert select.select([self.answers], [], [], TIME_LIMIT_S)[0], "Chromium is silent"
            bytes_read = os.read(self.answers, 1 << 20)
            assert bytes_read, "Chromium has ended"
            self.unread += bytes_read
        message, _, self.unread = self.unread.partition(b"\0")
        return json.loads(message)

    def call(self, method, **parameters):
        self.calls += 1
        command = {"id": self.calls, "method": method, "params": parameters, **self.session}
        os.write(self.commands, json.dumps(command).encode() + b"\0")
        while (message := self.receive()).get("id") != self.calls:
            if message.get("method") == "Runtime.exceptionThrown":
                self.errors.append(message["params"]["exceptionDetails"])
        assert "result" in message, message
        return message["result"]

    def evaluate(self, script):
        answer = self.call("Runtime.evaluate", expression=script, returnByValue=True)
        assert "exceptionDetails" not in answer, answer
        return answer["result"].get("value")

    def open(self, path):
        self.evaluate("window.isOld = true")
        self.call("Page.navigate", url=f"{path.as_uri()}?{self.calls}")
        wait_until(lambda: self.evaluate("!window.isOld && document.readyState === 'complete'"))
        assert self.errors == []

    def each(self, selector, expression):
        """The value of a JavaScript expression for each `node` that a CSS selector finds."""
        return self.evaluate(f"[...document.querySelectorAll({json.dumps(selector)})]"
                             f".map((node) => {expression})")

    def texts(self, selector):
        return self.each(selector, "node.textContent")

    def mouse(self, kind, place, **details):
        self.call("Input.dispatchMouseEvent", type=f"mouse{kind}", x=place[0], y=place[1],
                  **details)

    def drag(self, start, end, **details):
        details = {"button": "left", "clickCount": 1} | details
        self.mouse("Moved", start)
        self.mouse("Pressed", start, **details)
        if end != start:
            self.mouse("Moved", end, **details)
        self.mouse("Released", end, **details)

    def click(self, place, times=1):
        for count in range(1, times + 1):
            self.drag(place, place, clickCount=count)

    def press(self, label):
        """Clicks the first button with this label."""
        self.click(self.evaluate(f"""{{
            const node = [...document.querySelectorAll("button")]
                .find((node) => node.textContent === {json.dumps(label)});
            node.scrollIntoView({{ block: "nearest" }});
            const box = node.getBoundingClientRect();
            [box.x + box.width / 2, box.y + box.height / 2];
        }}"""))
