"""What a real Jupyter kernel shows of samples."""

import os

from jupyter_client.manager import start_new_kernel

MODEL = """
from drbayes import choice, sample
samples = sample(lambda: choice(["<b>", "$a$"]), n=100, seed=0)
samples
"""


def test_a_table_is_html_and_a_plot_appears_once():
    kernel, client = start_new_kernel(startup_timeout=300, env=os.environ | {"MPLBACKEND": ""})

    def shown(cell, kind):
        messages = []
        reply = client.execute_interactive(cell, output_hook=messages.append, timeout=300)
        assert reply["content"]["status"] == "ok"
        return [data[kind] for m in messages if kind in (data := m["content"].get("data", {}))]

    try:
        (table,) = shown(MODEL, "text/html")
        assert "<table>" in table and "&lt;b&gt;" in table
        for cell in ("samples.plot()", "samples.plot()\nNone"):
            assert len(shown(cell, "image/png")) == 1
    finally:
        client.stop_channels()
        kernel.shutdown_kernel(now=True)
