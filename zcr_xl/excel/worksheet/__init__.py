"""The worksheet functions, by subject. Import them from `zcr_xl.excel.functions`."""
