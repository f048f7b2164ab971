# Pushing a tag such as v0.1.0 builds the program for each system and drafts a release with the archives.
name: release

on:
  push:
    tags: ["v*"]

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  build:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: ubuntu-22.04, target: x86_64-unknown-linux-gnu }
          - { os: ubuntu-22.04-arm, target: aarch64-unknown-linux-gnu }
          - { os: macos-latest, target: aarch64-apple-darwin }
          - { os: windows-latest, target: x86_64-pc-windows-msvc }
    runs-on: ${{ matrix.os }}
    env:
      TARGET: ${{ matrix.target }}
    steps:
      - name: Keep line endings, since data files are embedded
        run: git config --global core.autocrlf false
      - uses: actions/checkout@v4
      - name: Build
        run: |
          rustup toolchain install stable --profile minimal --target "$TARGET" --no-self-update
          cargo +stable build --release --locked --target "$TARGET"
      - name: Pack
        run: |
          name="tradewind-$GITHUB_REF_NAME-$TARGET"
          program="target/$TARGET/release/tradewind"
          if [ "$RUNNER_OS" = Windows ]; then program="$program.exe"; fi
          test "$("$program" --version)" = "tradewind ${GITHUB_REF_NAME#v}"
          mkdir -p dist "$name/completions" "$name/man"
          cp -R "$program" README.md LICENSE docs screenshots "$name"
          for shell in bash zsh fish powershell; do
            "$program" completions "$shell" > "$name/completions/tradewind.$shell"
          done
          "$program" man > "$name/man/tradewind.1"
          for command in init check convert fetch forecast offer backtest report completions man; do
            "$program" man "$command" > "$name/man/tradewind-$command.1"
          done
          if [ "$RUNNER_OS" = Windows ]; then 7z a "dist/$name.zip" "$name"; else tar czf "dist/$name.tar.gz" "$name"; fi
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.target }}
          path: dist/*

  draft:
    needs: build
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          merge-multiple: true
      - name: Draft the release
        env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
        run: |
          sha256sum tradewind-* > SHA256SUMS
          gh release create "$GITHUB_REF_NAME" --draft --verify-tag --generate-notes tradewind-* SHA256SUMS
