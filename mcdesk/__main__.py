import sys

if __name__ == "__main__":
    try:
        from mcdesk.cli import main

        sys.exit(main())
    except KeyboardInterrupt:  # while the libraries load; later, each front end sees to it
        sys.exit(130)
