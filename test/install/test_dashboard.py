import shutil
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from runner import BUILD, ROOT


@pytest.mark.nightly
def test_the_dashboard_submits_only_to_the_url_that_it_is_given():
    # The folder is kept, so that only the first run compiles everything.
    folder = BUILD.with_name(BUILD.name + "-dashboard")
    shutil.rmtree(folder / "Testing", ignore_errors=True)
    received = []

    class MockCDash(BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"

        def do_PUT(self):
            received.append(self.rfile.read(int(self.headers["Content-Length"])).decode())
            reply = b"<cdash><status>OK</status><buildId>1</buildId></cdash>"
            self.send_response(200)
            self.send_header("Content-Length", str(len(reply)))
            self.send_header("Connection", "close")
            self.end_headers()
            self.wfile.write(reply)

    command = ["ctest", "-S", ROOT / "cmake/Dashboard.cmake", f"-DBUILD_DIR={folder}"]
    with HTTPServer(("127.0.0.1", 0), MockCDash) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        subprocess.run([*command, "-DLABELS=^core$"], check=True)
        assert not received and list(folder.glob("Testing/*/Test.xml"))
        url = f"http://127.0.0.1:{server.server_port}/submit.php?project=Lysis"
        subprocess.run([*command, "-DLABELS=^outputs$", f"-DCDASH_URL={url}"], check=True)
        server.shutdown()
    assert any("<Configure>" in xml for xml in received)
    assert any('type="numeric/double"' in xml and 'newton_steps"' in xml for xml in received)
