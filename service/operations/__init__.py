"""What epicurve does, whatever the door: each operation's settings, function and result.

`requests.py` has the settings types together, so that the command line can list its flags without
loading a model.
"""
