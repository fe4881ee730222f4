"""`rtfd export`: a patch as a plugin, which holds its compiled code, its prepared memory and a shim in C."""
