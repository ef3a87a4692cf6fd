"""One list of problems, for `csi status`, the report, the asset checks and the webhook."""
