import contextlib
import json
import os
import shlex
import signal
import subprocess
import sys
from functools import partial

import jsonschema
import psutil
import pytest
from conftest import ROOT
from hypothesis import given
from hypothesis import strategies as st
from processes import eventually, interruptible, running

import perfcal
from perfcal import InputError
from perfcal.properties.targets.process import parse_reply

quick = partial(perfcal.certify, kernel="poly(p, degree=3)", budget="quick")

# Each start records its own process and one that it leaves running.
PROGRAM = """
import json, os, subprocess, sys, time
helper = subprocess.Popen(["sleep", "120"])
with open(__file__ + ".pids", "a") as pids:
    print(os.getpid(), helper.pid, file=pids)
for line in sys.stdin:
    if json.loads(line)["op"] != "predict":
        print('{"ok": true}', flush=True)
        continue
    FAULT
    sys.stdout.flush()
"""


@pytest.fixture
def program(tmp_path):
    path = tmp_path / "my program.py"

    def write(fault):
        path.write_text(PROGRAM.replace("FAULT", fault))
        return shlex.join([sys.executable, "-S", str(path)])

    yield write
    pids = list(map(int, (tmp_path / "my program.py.pids").read_text().split()))
    assert eventually(lambda: not any(map(running, pids))), "a process was left behind"


def test_the_javascript_example_passes():
    assert quick(command=shlex.join(["node", f"{ROOT}/examples/k29.js"]))


def test_the_c_example_passes_and_speaks_the_published_schema(tmp_path):
    subprocess.run(["cc", "-O2", "-o", tmp_path / "k29", ROOT / "examples/k29.c"], check=True)
    tapped = f"cd {shlex.quote(str(tmp_path))}; tee -a in | ./k29 | tee -a out"
    assert quick(command=shlex.join(["sh", "-c", tapped]), dim=2, max_rounds=20)
    schema = json.loads((ROOT / "properties/protocol.schema.json").read_text())
    for file, part in (("in", "request"), ("out", "reply")):
        validator = jsonschema.Draft202012Validator(
            {"$defs": schema["$defs"], "$ref": f"#/$defs/{part}"}
        )
        assert all(
            validator.is_valid(json.loads(line))
            for line in (tmp_path / file).read_text().splitlines()[:99]
        )
        assert not validator.is_valid({"op": "predict", "p": 2})


@pytest.mark.parametrize(
    ("fault", "verdict", "words"),
    [
        ("""print('{"p": null}')""", "violated", "nan is not in"),
        ("""print('{"p": -nan}')""", "violated", "nan is not in"),
        ("""print('{"p": 1e999}')""", "violated", "inf is not in"),
        ("""print('{"error": "no memory"}')""", "violated", "no memory"),
        ("sys.exit('goodbye')", "violated", "goodbye"),
        ("print('thinking', file=sys.stderr); time.sleep(99)", "undecided", "thinking"),
        ("while True: sys.stderr.write('flood' * 9999)", "undecided", "flood"),
        ("while True: print(flush=True)", "undecided", "no answer"),
        ("""sys.stderr.write('x' * 300_000); print('{"p": 0.5}')""", "violated", "invariant"),
    ],
)
def test_faults_get_the_right_verdict(fault, verdict, words, program):
    found = quick(command=program(fault), timeout=1 if verdict == "undecided" else 20, max_rounds=2)
    assert found.verdict == verdict
    assert words in perfcal.report(found)
    assert len(perfcal.report(found)) < 4000


@pytest.mark.parametrize(
    ("fault", "problem"),
    [
        ("print('oops', file=sys.stderr); print('debug')", r"(?s)not JSON.*debug.*oops"),
        ("print('[0.5]')", "not a JSON object"),
        ("""print('{"ok": true}')""", "reply to predict"),
        ("""print('{"p": "0.5"}')""", "not a number"),
        ("""print('{"p": true}')""", "not a number"),
        ("while True: sys.stdout.write('9' * 9999)", "limit of 65,536 bytes"),
        ("print('[' * 50_000)", "nested deeper"),
        ("""while True: print('{"p": 0.5}')""", "broke the protocol"),
    ],
)
def test_a_broken_protocol_is_an_error_and_no_verdict(fault, problem, program):
    with pytest.raises(InputError, match=problem):
        quick(command=program(fault))


def test_a_command_is_never_given_to_a_shell(tmp_path):
    with pytest.raises(InputError, match="cannot load"):
        quick(command=f"true ; touch {tmp_path}/made")
    assert not list(tmp_path.iterdir())
    with pytest.raises(InputError, match="cannot start no-such-program"):
        quick(command="no-such-program")


@pytest.mark.parametrize(
    ("ending", "jobs"),
    [(signal.SIGINT, 1), (signal.SIGKILL, 1), (signal.SIGINT, 2), (signal.SIGKILL, 2)],
)
def test_no_process_outlives_an_interrupted_run(ending, jobs, program, tmp_path):
    command = program("open(__file__ + '.stuck', 'w'); time.sleep(99)")
    arguments = [
        "certify",
        "--command",
        command,
        "--kernel",
        "1",
        "--jobs",
        str(jobs),
        "--timeout",
        "99",
    ]
    with interruptible([sys.executable, "-m", "perfcal", *arguments]) as run:
        assert eventually((tmp_path / "my program.py.stuck").exists)
        family = [child.pid for child in psutil.Process(run.pid).children(recursive=True)]
        os.kill(run.pid, ending)
        assert run.wait(30) in (130, -signal.SIGKILL)
    assert eventually(lambda: not any(map(running, family)))


@given(st.binary() | st.text('{}[]",:\\p0.e-nanif ').map(str.encode))
def test_any_reply_parses_or_is_refused(line):
    with contextlib.suppress(InputError):
        assert isinstance(parse_reply(line), dict)


@given(st.floats(0, 1), st.integers(0, 40))
def test_replies_read_back_exactly_unless_nested_too_deeply(p, depth):
    line = json.dumps(
        {"p": p, "note": '\\"[' * 30, "deep": json.loads("[" * depth + "0" + "]" * depth)}
    ).encode()
    if depth < 16:
        assert parse_reply(line)["p"] == p
    else:
        with pytest.raises(InputError, match="nested deeper"):
            parse_reply(line)
