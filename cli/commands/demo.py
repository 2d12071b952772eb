"""`wheezewatch demo`."""

from wheezewatch.cli.options.service import DataDir, Host, Port


def demo(host: Host = None, port: Port = None, data_dir: DataDir = None) -> None:
    """Run the whole monitor on a simulated patient. Without --data-dir, nothing is kept."""
    from tempfile import TemporaryDirectory

    from wheezewatch.cli.config.loading import load_config
    from wheezewatch.cli.running.serving import serve

    with TemporaryDirectory(prefix="wheezewatch-demo-") as scratch:
        options = {
            "http": {"host": host, "port": port},
            "store": {"data_dir": data_dir or scratch},
            "beds": {"demo": {"simulator": [{}], "analysis": {"clips": True}}},
        }
        serve(load_config(None, options))
