"""Slow work on threads, which reports its progress and stops when the page no longer waits for it."""

import asyncio
import json
import logging
import threading
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import fertsim
from fertsim.commands.app.form import Mistakes
from fertsim.language import Message, speaking, tr
from fertsim.options import Progress

Reply = dict[str, Any]
_threads = ThreadPoolExecutor(4)  # for all open pages together
_REPORT_SECONDS = 0.25


class Cancelled(Exception):
    """Raised inside a job to stop it."""


def _reply(work: Callable[[Progress], Reply], progress: Progress, language: str, field: str) -> Reply:
    with speaking(language):
        try:
            return work(progress)
        except Cancelled:
            return {}
        except Mistakes as found:
            return {"mistakes": found.by_field}
        except fertsim.InputError as error:
            return {"mistakes": {field: tr(said) if isinstance(said := error.args[0], Message) else said}}
        except Exception:
            logging.getLogger("fertsim").exception("A run failed")
            return {"mistakes": {field: tr("This failed. The window in which fertsim runs has the details.")}}


async def replies(work: Callable[[Progress], Reply], language: str, field: str) -> AsyncIterator[str]:
    """Run `work` on a thread. Yield lines of JSON: its progress so far, and at last its reply.

    An error becomes a mistake beside `field`. If this is closed early, the work stops at its next report.
    """
    cancelled, share_done = threading.Event(), 0.0

    def progress(done: int, total: int) -> None:
        nonlocal share_done
        if cancelled.is_set():
            raise Cancelled
        share_done = done / total

    running = asyncio.wrap_future(_threads.submit(_reply, work, progress, language, field))
    try:
        while not (await asyncio.wait([running], timeout=_REPORT_SECONDS))[0]:
            yield json.dumps({"progress": share_done}) + "\n"
        yield json.dumps(running.result(), allow_nan=False) + "\n"
    finally:
        cancelled.set()
        running.cancel()
