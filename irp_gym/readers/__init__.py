"""From a user's file to an instance.

A reader turns a file into a plain document, which is what a JSON file would hold. It imports no
problem: the class that validates the document is looked up in `irp_gym.instances.kinds`.
`loading` tells the kinds of file apart, and calls the reader that fits.
"""
