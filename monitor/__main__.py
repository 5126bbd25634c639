"""`python -m monitor` is the `wakewell` command."""

from monitor.cli.main import main

raise SystemExit(main())
