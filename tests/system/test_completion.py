"""The scripts of `tandem completion`, each in its own shell with no other set-up."""
import contextlib
import os
import pty
import subprocess

import pytest

from harness import TIME_LIMIT_S


def offered_by_bash(typed, **options):
    script = (f"source ./script; COMP_WORDS=(tandem {typed}); COMP_CWORD={len(typed.split())}\n"
              '_tandem; echo "${COMPREPLY[*]}"')
    return subprocess.check_output(["bash", "-c", script], text=True, **options).strip()


def offered_by_fish(typed, **options):
    script = f"source ./script; complete -C 'tandem {typed}'"
    return subprocess.check_output(["fish", "--no-config", "-c", script], text=True,
                                   **options).strip()


def offered_by_zsh(typed, cwd, env):
    """It completes only on a terminal, so the line is typed, with a tab, and entered."""
    ours, theirs = pty.openpty()
    shell = subprocess.Popen(["zsh", "-f", "-i"], stdin=theirs, stdout=theirs, stderr=theirs,
                             cwd=cwd, env=env, start_new_session=True)
    os.close(theirs)
    os.write(ours, b"source ./script; tandem() { echo $@[-1] > entered }\n"
             + f"tandem {typed}\t\nexit\n".encode())
    with contextlib.suppress(OSError):  # which is how a terminal says that the shell has left
        while os.read(ours, 4096):
            pass
    shell.wait(TIME_LIMIT_S)
    os.close(ours)
    return (cwd / "entered").read_text().strip()


@pytest.mark.parametrize("shell, offered_by", [
    ("bash", offered_by_bash), ("fish", offered_by_fish), ("zsh", offered_by_zsh)])
def test_a_shell_completes_commands_flags_and_choices(tandem, shell, offered_by):
    tandem.write("script", tandem("completion", shell).stdout)
    environment = {"PATH": os.environ["PATH"], "HOME": tandem.folder, "TERM": "xterm"}
    for typed, offered in [("ver", "verify"), ("run x --tr", "--transport"),
                           ("run x --transport t", "tcp"), ("completion z", "zsh")]:
        assert offered_by(typed, cwd=tandem.folder, env=environment) == offered
