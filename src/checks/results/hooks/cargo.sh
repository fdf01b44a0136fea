# Makes cargo name each test and go on past a failure. The results are read from what it prints.
toolchain=
case $1 in +*) toolchain=$1 && shift ;; esac
case "$1 $2" in
  "test "* | "t "*) action=test && shift ;;
  "nextest run" | "nextest r") action="nextest run" && shift 2 ;;
  *) exec cargo $toolchain "$@" ;;
esac
case " $* " in *" --no-run "* | *" --list "* | *" --help "* | *" -h "*) exec cargo $toolchain $action "$@" ;; esac
leave_environment
report=$hooks/reports/$(date +%s)-$$.cargo
: >"$report"

has_filter= previous= has_dashes=
for word; do
  shift
  case $word in -q | --quiet) continue ;; --) has_dashes=1 ;; -E* | --filter* | --exact) has_filter=1 ;; -*) ;; *)
    case $previous in -p | --package | -F | --features | --test | --bin | --manifest-path | --exclude | -j | --profile | --target) ;; *) has_filter=1 ;; esac ;;
  esac
  previous=$word
  set -- "$@" "$word"
done

if [ "$action" = test ]; then
  # Only this tells which crate a test program belongs to. The run that follows reuses the build.
  case " $* " in
    *" --doc "* | *" --message-format"*) ;;
    *)
      cargo $toolchain test --no-run --message-format=json-render-diagnostics "$@" >"$report" 2>"$report.log" || {
        code=$?
        cat "$report.log" >&2
        exit $code
      }
      ;;
  esac
fi

case " $* " in *"fail-fast "* | *" --max-fail"* | *" --ff "* | *" --nff "*) ;; *) set -- --no-fail-fast "$@" ;; esac
if [ -s "$hooks/only-cargo" ] && [ -z "$has_filter" ]; then
  [ -n "$has_dashes" ] || set -- "$@" --
  while read -r test; do set -- "$@" "$test"; done <"$hooks/only-cargo"
  echo '{"narrowed":true}' >>"$report"
fi
exec cargo $toolchain $action "$@"
