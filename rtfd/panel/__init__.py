"""The stage panel: a page in the browser, served by the host that it controls."""
