"""What every request must pass, and what every response says about itself."""

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from cyberpilot.station.access import Access
from cyberpilot.station.limits import Allowances

LONGEST_BODY_BYTES = 8192

_HEADERS = {
    "Cache-Control": "no-store",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
}
_NO_TOKEN = "this needs the token: open the link that the station printed when it started"


def guard(access: Access) -> Middleware:
    """Every POST needs the token. The page's own files hold no data, and need none."""
    looks = Allowances(per_s=30, burst=300)  # a page loads with about twenty
    orders = Allowances(per_s=5, burst=20)

    @web.middleware
    async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
        host = request.headers.get("Host", "")
        authorization = request.headers.get("Authorization", "")
        looking = request.method in ("GET", "HEAD")
        commanding = not looking and access.may_command(authorization)
        if not (orders if commanding else looks).spend(request.remote):
            raise web.HTTPTooManyRequests(text="too many requests", headers={"Retry-After": "1"})
        if not access.knows_host(host):
            raise web.HTTPForbidden(
                text="the station does not go by this name: start it with --allow-host NAME"
            )
        if _from_elsewhere(request, host):
            raise web.HTTPForbidden(text="only the station's own page may ask this")
        if looking:
            public = request.match_info.route.name in ("page", "file")
            cookie = request.cookies.get(cookie_name(request), "")
            allowed = public or access.may_view(authorization, cookie)
        else:
            allowed = commanding
        if not allowed:
            raise web.HTTPUnauthorized(text=_NO_TOKEN, headers={"WWW-Authenticate": "Bearer"})
        return await handler(request)

    return check


def cookie_name(request: web.Request) -> str:
    """With the port, as two stations on one computer would otherwise share a cookie."""
    port = request.headers["Host"].rpartition(":")[2]
    return f"cyberpilot-{port if port.isdigit() else ''}"


async def add_headers(_: web.Request, response: web.StreamResponse) -> None:
    for name, value in _HEADERS.items():
        response.headers.setdefault(name, value)
    response.headers["Server"] = "cyberpilot"


def _from_elsewhere(request: web.Request, host: str) -> bool:
    origin = request.headers.get("Origin")
    own = (f"http://{host.lower()}", f"https://{host.lower()}")  # a proxy may add TLS
    if origin is not None and origin.lower() not in own:
        return True
    # Another site's <img> sends no Origin. Its link to the page itself does no harm.
    site = request.headers.get("Sec-Fetch-Site", "none")
    return site not in ("none", "same-origin") and request.path != "/"
