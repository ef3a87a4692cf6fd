"""The workbooks on CSI's website."""
