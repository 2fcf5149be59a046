"""The metrics of `MetricBootstrap`, one family a file."""
