"""What the page's server answers. Every request names its language, and every POST gets lines of JSON."""

import asyncio
import base64
import tempfile
from collections.abc import Callable
from functools import partial
from importlib.resources import files
from pathlib import Path

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import HTMLResponse, Response, StreamingResponse
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from fertsim.commands.app.answers import answer
from fertsim.commands.app.background import Reply, replies
from fertsim.commands.app.downloads import DOWNLOADS
from fertsim.commands.app.evidence import evidence
from fertsim.commands.app.form import Plan, read_plan
from fertsim.commands.app.layout import page
from fertsim.commands.app.places import country_with
from fertsim.commands.app.uploads import UPLOADS, safe_name
from fertsim.language import LANGUAGES, speaking
from fertsim.options import Progress

MAX_PLAN = 1_000_000  # bytes
_LINES = "application/x-ndjson"


def _language(request: Request) -> str:
    asked = request.query_params.get("language", "")
    return asked if asked in LANGUAGES else request.app.state.language


def _check_length(request: Request, most: int) -> None:
    if int(request.headers.get("content-length", 0)) > most:
        raise HTTPException(413, f"The limit is {most // 10**6} MB.")


async def _page(request: Request) -> Response:
    with speaking(_language(request)):
        return HTMLResponse(page())


def _download(kind: str, plan: Plan, progress: Progress) -> Reply:
    ending, make = DOWNLOADS[kind]
    return {
        "name": f"fertsim-{plan.place.code}{ending}",
        "base64": base64.b64encode(make(plan, progress)).decode(),
    }


async def _about_a_plan(work: Callable[[Plan, Progress], Reply], request: Request) -> Response:
    _check_length(request, MAX_PLAN)
    text = await request.body()
    lines = replies(lambda progress: work(read_plan(text), progress), _language(request), "plan")
    return StreamingResponse(lines, media_type=_LINES)


async def _upload(kind: str, request: Request) -> Response:
    """Save the request's body as a file, and read it. The file is deleted as soon as that ends."""
    most, read = UPLOADS[kind]
    _check_length(request, most)
    country = country_with(request.query_params.get("country", ""))
    nation = country.name if country else ""
    folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
    path = Path(folder.name).resolve() / safe_name(request.query_params.get("name", ""))
    try:
        with path.open("wb") as file:
            async for part in request.stream():
                await asyncio.to_thread(file.write, part)
    except BaseException:
        folder.cleanup()
        raise

    def work(progress: Progress) -> Reply:
        with folder:
            return read(path, nation, progress)

    return StreamingResponse(replies(work, _language(request), kind), media_type=_LINES)


def routes(language: str) -> Starlette:
    """Return the application. `language` is that of a page whose address names none."""
    about_a_plan: dict[str, Callable[[Plan, Progress], Reply]] = {
        "first": lambda plan, _: answer(plan, None),
        "answer": answer,
        "evidence": evidence,
        **{kind: partial(_download, kind) for kind in DOWNLOADS},
    }
    app = Starlette(
        routes=[
            Route("/", _page),
            *(
                Route(f"/{name}", partial(_about_a_plan, work), methods=["POST"])
                for name, work in about_a_plan.items()
            ),
            *(Route(f"/{kind}", partial(_upload, kind), methods=["POST"]) for kind in UPLOADS),
            Mount("/static", StaticFiles(directory=Path(__file__).parent / "static")),
            Mount("/plotly", StaticFiles(directory=str(files("plotly") / "package_data"))),
        ]
    )
    app.state.language = language
    return app
