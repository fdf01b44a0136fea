# Keeps the events of `go test -json`, and prints the text that they hold. GOFLAGS=-json would change `go list` too.
[ "$1" = test ] || return 0
case " $* " in *" -c "* | *" -C"[\ =]* | *" -n "* | *" -h "* | *" -list"* | *" -bench"* | *" -fuzz"*) return 0 ;; esac
shift
leave_environment
report=$hooks/reports/$(date +%s)-$$.go
go list -m -f '{"Module":{{printf "%q" .Path}},"Dir":{{printf "%q" .Dir}}}' >"$report" 2>/dev/null

if [ -f "$hooks/only.json" ]; then
  set -- -count=1 "$@"
  case " $* $GOFLAGS" in
    *" -run"[\ =]* | *" --run"[\ =]* | *" -test.run"[\ =]*) ;;
    *) [ -s "$hooks/only-go" ] && set -- -run "$(cat "$hooks/only-go")" "$@" && echo '{"Narrowed":true}' >>"$report" ;;
  esac
fi

as_text() {
  case " $* $GOFLAGS " in *" -json "* | *" --json "* | *" -json=true "*) exec cat ;; esac
  awk=awk
  # mawk would hold back what a test that hangs has printed.
  command -v mawk >/dev/null && awk="mawk -W interactive"
  $awk '
    !/^\{"(Time|ImportPath|Action)":/ { print; next }
    match($0, /"Output":"([^"\\]|\\.)*"/) {
      count = split(substr($0, RSTART + 10, RLENGTH - 11), parts, /\\\\/)
      for (i = 1; i <= count; i++) {
        text = parts[i]
        gsub(/\\n/, "\n", text); gsub(/\\t/, "\t", text); gsub(/\\r/, "\r", text); gsub(/\\"/, "\"", text)
        gsub(/\\u003c/, "<", text); gsub(/\\u003e/, ">", text); gsub(/\\u0026/, "\\&", text); gsub(/\\u001b/, "\033", text)
        printf "%s%s", (i > 1 ? "\\" : ""), text
      }
      fflush()
    }'
}

{
  go test -json "$@"
  echo $? >"$report.exit"
} | tee -a "$report" | as_text "$@"
code=$(cat "$report.exit" 2>/dev/null) && echo '{"Ended":true}' >>"$report"
exit "${code:-1}"
