"""`--watch` and the report of `monitor`, in a browser."""
import http.client
import signal
import socket
import subprocess

from harness import EXAMPLES, TANDEM
from parts import wait_until
from test_report import browser, chromium  # noqa: F401

ADDRESS = r"http://127\.0\.0\.1:(\d+)/"


def visit(page, address):
    page.call("Page.navigate", url=address)
    wait_until(lambda: page.texts("h1"))


def test_the_page_of_a_log_follows_its_lines_and_ends_as_its_report(tandem, browser):  # noqa: F811
    tandem.write("asked.toml", '"<b>low</b>" = "always x < 5"')
    with subprocess.Popen([TANDEM, "monitor", "--properties", "asked.toml", "--watch", "-o", "o"],
                          cwd=tandem.folder, text=True, bufsize=1, stdin=subprocess.PIPE,
                          stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as monitor:
        visit(browser, monitor.stderr.readline().split()[-1])
        monitor.stdin.write("time,x\n10,1\n11,3\n")
        wait_until(lambda: browser.texts(".margin b") == ["2"])
        assert browser.texts(".outcome") == ["inconclusive"] and len(browser.texts(".plot")) == 1
        monitor.stdin.write("12,6\n")
        wait_until(lambda: browser.texts(".mark") == ["<b>low</b>"])
        monitor.stdin.close()
        assert monitor.wait() == 1
    assert browser.errors == []
    tandem("report", "o")
    browser.open(tandem.folder / "o/report.html")
    assert browser.texts(".margin b") == ["-1"] and "x < 5" in browser.texts("pre")[0]


def test_the_page_of_a_run_follows_it(parts, browser):  # noqa: F811
    run = parts.start("run", EXAMPLES / "first-system", "--watch", "--realtime", "--stop", "1 h",
                      "--set", "properties.early=always t < 2", "--out", "o")
    visit(browser, run.said(ADDRESS)[0])
    wait_until(lambda: "violated" in browser.texts(".outcome"))
    assert browser.texts(".mark") == ["early"] and "room.temp" in "".join(browser.texts(".legend"))
    run.process.send_signal(signal.SIGINT)
    run.end(3)
    assert browser.errors == []


def test_it_listens_on_loopback_alone_and_a_stalled_client_holds_nothing_up(tandem, parts):
    flags = ["run", EXAMPLES / "first-system", "--realtime", "--stop", "1 h"]
    run = parts.start(*flags, "--watch")
    port = int(run.said(ADDRESS)[1])
    with open("/proc/net/tcp") as table:
        assert [line.split()[1] for line in table if f":{port:04X} 00000000:0000 0A" in line] == [
            f"0100007F:{port:04X}"]
    for host, status in [(f"localhost:{port}", 200), ("tandem.invalid", 403)]:
        client = http.client.HTTPConnection("127.0.0.1", port)
        client.request("GET", "/data.json", headers={"Host": host})
        assert client.getresponse().status == status
    assert "cannot listen" in tandem(*flags, f"--watch={port}", status=2).stderr
    with socket.create_connection(("127.0.0.1", port)) as stalled:
        stalled.sendall(b"GET / HTTP/1.1\r\n")
        run.process.send_signal(signal.SIGINT)
        run.end(3)
