"""How long a statement can keep a cancel or a timeout waiting.

A backend logs its memory contexts at its first check for interrupts after it is
asked to.  It is asked all through a statement, so the longest silence in the log
is the longest stretch without a check.
"""

import os
import re
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from .feature import Feature
from .indexes import need_numbers
from .server import Database, Session, new_session
from .targets import limit

WORKLOAD = "Answering interrupts"
ASK_EVERY_SECONDS = 0.05


def over_numbers(aggregate: str, where: str = "true") -> str:
    return f"SELECT length({aggregate}) FROM numbers WHERE {where}"


STATEMENTS = {
    "function, every key twice": "SELECT length(detmphf_agg(k)) FROM numbers, generate_series(1, 2)",
    "dictionary, verified": over_numbers("detmphf_verify(detmphf_dict_agg(k, v))::text"),
    "polynomial signature": "SELECT length(detmphf_set_agg(k, 'signature=polynomial')) FROM words",
    **{
        layout: over_numbers(f"detmphf_set_agg(k, 'layout={layout}')")
        for layout in ("displace", "double", "fks", "chained")
    },
    **{
        f"exact {family}": over_numbers(
            f"detmphf_agg(k, 'layout=displace, selection=exact, family={family}')", "k % 4 = 0"
        )
        for family in ("ocm", "oma")
    },
    "spread, load and batch": "SELECT detmphf_load(detmphf_spread(keys, 1024), keys), "
    "cardinality(detmphf_lookup_many(detmphf_build(keys), keys)) FROM (SELECT array_agg(k) keys FROM numbers) a",
    "lookup function of 7M pairs": "SELECT detmphf_create_function('built.large', "
    "'SELECT k, v FROM numbers WHERE abs(k % 10) < 7'); SELECT built.large(1)",
    "index, built and verified": "CREATE INDEX checked ON numbers USING detmphf (k); "
    "SELECT detmphf_index_verify('checked'), detmphf_index_info('checked')",
}


def longest_silence(asker: Session, statement: str) -> float:
    with new_session() as session, session.rolled_back(""), ThreadPoolExecutor() as pool:
        pid = session.run("SELECT pg_backend_pid()")
        start = time.time()
        running = pool.submit(session.run, statement)
        while not running.done():
            asker.run(f"SELECT pg_log_backend_memory_contexts({pid})")
            time.sleep(ASK_EVERY_SECONDS)
        running.result()
        end = time.time()

    log = Path(os.environ["SERVER_LOG"]).read_text()
    answers = re.findall(rf"^([\d.]+) LOG:  logging memory contexts of PID {pid}$", log, re.MULTILINE)
    times = [start, *map(float, answers), end]
    return max(later - earlier for earlier, later in zip(times, times[1:]))


def interrupts(database: Database) -> None:
    need_numbers(database)
    database.need_words()
    for name in database.take_turns(WORKLOAD, [*STATEMENTS], rounds=1):
        seconds = longest_silence(database.session, STATEMENTS[name])
        database.record(WORKLOAD, name, "longest wait ms", seconds * 1000)


FEATURE = Feature(
    "Cancelling",
    order=90,
    server_parts={"interrupts": interrupts},
    targets=[limit(name, WORKLOAD, name, "longest wait ms", 1000) for name in STATEMENTS],
    on_request=["interrupts"],
)
