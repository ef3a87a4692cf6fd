from csi_pipeline_tests.delivery.online.fixtures import serve, set_clock, waits  # noqa: F401
