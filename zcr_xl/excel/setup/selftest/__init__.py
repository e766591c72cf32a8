"""`zcr-xl selftest`: as much of the checklist as a hidden Excel can be driven through."""
