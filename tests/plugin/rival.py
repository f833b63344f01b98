"""An outside program, faulty on request: rival.py HOW INSTANCE SCHEDULE [PULL]. It reads the Chiang format."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

how, instance, schedule, pull = (*sys.argv[1:], 0)[:4]
marks = Path(os.environ.get("MARKS", "."))
print(f"starting as {how}", flush=True)
if how in ("forks", "hangs"):
    burn = "import time\nwhile time.process_time() < 0.3: pass\nprint(flush=True)\ntime.sleep(600)"
    child = subprocess.Popen([sys.executable, "-c", burn], start_new_session=True, stdout=subprocess.PIPE)
    child.stdout.readline()
    (marks / f"child-{child.pid}").touch()
if how == "hangs":
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    time.sleep(600)
while how == "floods":
    print("x" * 100_000)
if how == "dies":
    os.kill(os.getpid(), signal.SIGSEGV)
if how == "tells":
    node = os.environ.get("SLURMD_NODENAME")
    (marks / f"told-{os.getpid()}").write_text(f"{node}\n{os.nice(0)}\n{os.sched_getaffinity(0)}\n{instance}")
    time.sleep(float(pull))

rows = [line.split() for line in Path(instance).read_text().splitlines()[2:] if line.strip()]
order = sorted(range(len(rows)), key=lambda job: float(rows[job][1]) - float(pull) * float(rows[job][2]))
lines = ["job,machine,batch", *(f"{job + 1},1,{1 if how == 'cheats' else at}" for at, job in enumerate(order, 1))]
if how == "excuses":  # everything at once, and said to be history
    lines = ["job,machine,start,frozen_until", *(f"{job + 1},1,0,1000" for job in order)]
if how != "forgets":
    Path(schedule).write_text("nonsense" if how == "babbles" else "\n".join(lines))
sys.exit(3 if how == "crashes" else 0)
