#!/usr/bin/env bash
# Builds the last commit from its git URL, outside the checkout, and uses what comes out as docs/deploy.md and
# docs/library.md tell a user to: the tool, the library and the self-contained build.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'for job in $(jobs -pr); do kill "$job" || true; done; wait; rm -rf "$work"' EXIT
cd "$work"

# The ordinary build has run them already, and they take longer than the compiler.
export RunAnalyzers=false

passed=0
pass() { passed=$((passed + 1)); echo "ok (at $SECONDS s): $1"; }
fail() { echo "FAILED: $1" >&2; exit 1; }
quietly() { "$@" >"$work/last.log" 2>&1 || { cat "$work/last.log" >&2; fail "$*"; }; }
fetch() { curl --silent --show-error --fail --noproxy '*' --max-time 30 "$@"; }
contains() { grep -qE -- "$1" <<<"$2" || fail "expected /$1/ in: ${2:0:4000}"; }

# await LOG PATTERN: prints the first match, once a program has written it.
await() {
  for _ in {1..600}; do
    grep -soP -m1 "$2" "$1" && return
    sleep 0.1
  done
  fail "never saw /$2/ in: $(cat "$1")"
}

# serves NAME COMMAND...: it takes a request, serves its dashboard, keeps its records, and stops cleanly.
serves() {
  local name=$1 listen admin pid
  shift
  "$@" serve --listen http://127.0.0.1:0 --admin http://127.0.0.1:0 --data "$name-data" 2>"$name.log" &
  pid=$!
  listen=$(await "$name.log" 'Requests on \Khttp://[\d.:]+')
  admin=$(await "$name.log" 'admin on \Khttp://[\d.:]+')
  contains 'ResponseCode>I[0-9]+<' "$(fetch --data-binary @source/examples/requests/read-meter.xml "$listen/api/v1/serviceS")"
  contains '<title>DUIS gateway' "$(fetch "$admin/")"
  contains 'var uPlot' "$(fetch "$admin/dashboard/uPlot.iife.min.js")"
  contains '"status":"current"' "$(fetch -H "Authorization: Bearer $(<"$name-data/admin-token")" "$admin/api/policies")"
  kill "$pid"
  wait "$pid" || fail "$name ended with status $?: $(cat "$name.log")"
}

quietly git clone "file://$checkout" source
quietly dotnet pack source
quietly dotnet tool install duis-gateway --tool-path tool --source "$work/source/artifacts/packages"
pass "packed from a git URL, and installed the tool"

# The rest of the checks run while the demo plays.
tool/duis-gateway demo --rounds 1 >demo.log 2>&1 &
demo=$!
link=$(await demo.log 'http://\S+#token=\w+')
contains '"name":"Service User C"' "$(fetch -H "Authorization: Bearer ${link#*=}" "${link%#*}api/state")"

serves tool tool/duis-gateway
pass "the tool serves"

# With a cache of its own, where no earlier package of the same version can stand in.
cp -r source/examples/library sample
NUGET_PACKAGES="$work/cache" quietly dotnet restore sample --source "$work/source/artifacts/packages"
NUGET_PACKAGES="$work/cache" quietly dotnet run --project sample --no-restore
# shellcheck disable=SC2016 # The backticks are Markdown's.
diff <(sed -n '/^```text/,/^```$/{/```/!p}' source/docs/library.md) last.log || fail "the sample's output is not what docs/library.md shows"
contains 'id="DuisGateway.Duis" version="\[[^,]*\]"' "$(cat cache/duisgateway.counters/*/*.nuspec)"
pass "the library's sample runs against the packed library"

quietly dotnet publish source/src/Gateway --use-current-runtime --self-contained --output linux
contains includedFrameworks "$(cat linux/duis-gateway.runtimeconfig.json)"
serves linux env -i linux/duis-gateway
pass "the self-contained build serves"

if command -v systemd-analyze >/dev/null; then
  sed "s|/opt/duis-gateway|$work/linux|" source/deploy/systemd/duis-gateway.service >duis-gateway.service
  quietly systemd-analyze verify ./duis-gateway.service
  ! grep duis-gateway.service last.log || fail "systemd warns of the unit"
  quietly systemd-analyze security --offline=true --threshold=15 ./duis-gateway.service
  pass "the systemd unit is valid and hardened"
else
  echo "skipped: the systemd unit, because systemd-analyze is not on PATH"
fi

wait "$demo" || fail "the demo ended with status $?: $(cat demo.log)"
contains 'SystemOverload ended: .* rejected' "$(cat demo.log)"
pass "the demo floods, rejects and recovers"

echo "packages: $passed passed, 0 failed"
