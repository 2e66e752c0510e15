# Builds each system's packages, installs them, and runs the self-test on what was installed.
name: Packages

on:
  push:
    branches: [main]
    tags: ["v*"]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  package:
    name: ${{ matrix.os }}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        # The oldest Ubuntu, as a package needs up to the glibc that it was built with.
        os: [ubuntu-22.04, windows-latest, macos-latest]
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: "3.12"
      - name: Install NSIS
        if: runner.os == 'Windows'
        run: choco install nsis --yes --no-progress
      - run: python -m pip install ".[package]"
      - run: python packaging/build.py

      - name: Try the .deb and the archive
        if: runner.os == 'Linux'
        run: |
          sudo apt-get update
          sudo apt-get install --yes xvfb ./dist/mcdesk_*.deb
          xvfb-run --auto-servernum env PATH=/nowhere /usr/bin/mcdesk --self-test
          sudo apt-get remove --yes mcdesk
          tar --extract --file dist/mcdesk-*.tar.gz --directory "$RUNNER_TEMP"
          xvfb-run --auto-servernum sh "$RUNNER_TEMP"/mcdesk-*/start.sh --self-test

      - name: Try the installer, for one user and for all
        if: runner.os == 'Windows'
        shell: pwsh
        run: |
          function Complete($program, $arguments) {
            $log = "$env:RUNNER_TEMP\printed.txt"
            $process = Start-Process $program $arguments -Wait -PassThru -RedirectStandardOutput $log
            Get-Content $log
            if ($process.ExitCode) { throw "$program $arguments ended with $($process.ExitCode)" }
          }
          $folders = @{
            CurrentUser = "$env:LOCALAPPDATA\Programs\mcdesk"
            AllUsers = "$env:ProgramFiles\mcdesk"
          }
          foreach ($mode in $folders.Keys) {
            $folder = $folders[$mode]
            Complete (Get-Item dist\mcdesk-*-setup.exe).FullName "/S /$mode"
            & "$folder\mcdesk.exe" --self-test
            if ($LASTEXITCODE) { throw "The self-test failed" }
            Complete "$folder\mcdeskw.exe" "--self-test"
            Complete "$folder\uninstall-mcdesk.exe" "/S"
            if (Test-Path $folder) { throw "$folder was left behind" }
          }

      - name: Try the disk image
        if: runner.os == 'macOS'
        run: |
          hdiutil attach dist/mcdesk-*.dmg -nobrowse -mountpoint "$RUNNER_TEMP/volume"
          ditto "$RUNNER_TEMP/volume/mcdesk.app" /Applications/mcdesk.app
          hdiutil detach -force "$RUNNER_TEMP/volume"
          codesign --verify --deep --strict /Applications/mcdesk.app
          /Applications/mcdesk.app/Contents/MacOS/mcdesk --self-test

      - uses: actions/upload-artifact@v4
        with:
          name: mcdesk-${{ runner.os }}
          if-no-files-found: error
          compression-level: 0
          path: |
            dist/*.deb
            dist/*.tar.gz
            dist/*-setup.exe
            dist/*.dmg
