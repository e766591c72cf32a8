"""The server that Excel talks to, through xlwings and COM.

The add-in's VBA names the modules `server`, `calls` and `ribbon`, and the VBA of the first release
names `bridge` too. That VBA lives on in signed add-ins and self-contained workbooks, so these four
modules, and the functions that they expose, must keep their names.
"""
