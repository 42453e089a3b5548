"""Starts the page of an installed command, and fetches every file that a browser would. Usage: fetch_page.py COMMAND"""

import re
import subprocess
import sys
from urllib.parse import urljoin
from urllib.request import ProxyHandler, build_opener

REFERENCE = re.compile(r'(?:from |src=|href=)"([^"?]+)"')
GIRDER = b"""{"girder": {"kind": "roof", "span": 12, "depth": 1, "bays": 4, "dead": 1, "live": 2,
"standard": "EN 1993-1-1", "grade": "S355", "range": "SHS hot"}}"""

opener = build_opener(ProxyHandler({}))
with subprocess.Popen(
    [sys.argv[1], "serve", "--port", "0", "--no-browser"], stdout=subprocess.PIPE, text=True
) as server:
    try:
        address = server.stdout.readline().split()[-1]
        wanted = [urljoin(address, "page/browser/")]
        for url in wanted:  # a missing file raises an error
            references = {urljoin(url, name) for name in REFERENCE.findall(opener.open(url).read().decode())}
            wanted += references - set(wanted)
        opener.open(urljoin(address, "api/new"), GIRDER)
        assert any(url.endswith("viewer/stage.js") for url in wanted), wanted
    finally:
        server.terminate()
