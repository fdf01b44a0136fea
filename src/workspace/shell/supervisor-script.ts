/**
 * The parent of all commands, in and out of the sandbox. It runs on bash 3.2 and starts no program that a command
 * could have planted. Its arguments are the run's mark, then the words that start a command's shell.
 *
 * A request is five fields, each ended by NUL; an answer is a line that begins with a key.
 *
 * On Linux a command's processes are known by their limit on file locks: the kernel no longer enforces it, and unlike
 * a process group or a variable it survives setsid, a double fork and `env -i`. Elsewhere they are known by group.
 */
export const SUPERVISOR_SCRIPT = `
_run=$1 _shell=("\${@:2}") _marked= _groups= _spared=" "
[[ $_run && -r /proc/self/limits ]] && ulimit -S -x "$_run"000000 2>/dev/null && _marked=1
trap : PIPE

# Signals the processes of command $2 (if empty, of all that are not spared), or the groups $3. Lists the living in _found.
signal() {
  local _pid _text
  _found=
  if [[ ! $_marked ]]; then
    for _pid in $3; do
      [[ ! $2 && $_spared == *" -$_pid "* ]] && continue
      kill -"$1" -- "-$_pid" && _found="$_found -$_pid"
    done
    return
  fi
  for _pid in /proc/[0-9]*; do
    _pid=\${_pid#/proc/} _text=
    ((_pid >= \${4:-0} && _pid != $$)) || continue
    if [[ $2 || $$ != 1 ]]; then
      read -r -d '' _text <"/proc/$_pid/limits"
      [[ $_text == *"Max file locks            $_run$2"* ]] || continue
      if [[ ! $2 && $_spared != " " ]]; then
        _text=\${_text#*"Max file locks            $_run"}
        # 000000 marks the waiters, and a job whose waiter is killed counts as lost.
        [[ " 000000$_spared" == *" \${_text:0:6} "* ]] && continue
      fi
    fi
    kill -"$1" "$_pid" || continue
    read -r -d '' _text <"/proc/$_pid/stat"
    [[ \${_text##*) } == Z* ]] || _found="$_found $_pid"
  done
}

# Runs command $1, with its output to $2, in folder $3; the text is $4.
start() {
  [[ $_marked ]] && ulimit -S -x "$_run$1"
  # In the sandbox a command may kill by name. That must not end its waiter, nor match the command's own text.
  if (($$ == 1)); then
    trap _hit=1 HUP INT QUIT TERM USR1 USR2
    case $4 in *pkill* | *pgrep* | *ps\\ *kill*) export _line=$4; set -- "$1" "$2" "$3" 'eval "unset _line; $_line"' ;; esac
  fi
  set -m
  (
    for _fd in /dev/fd/*; do ((\${_fd##*/} > 2)) && eval "exec \${_fd##*/}>&-"; done
    exec </dev/null >"$2" 2>&1 && cd -- "$3" && exec "\${_shell[@]}" --norc -c "$4" bash
    exit 126
  ) &
  local _pid=$! _status _hit _newest=0
  set +m
  [[ $_marked ]] && ulimit -S -x "$_run"000000
  echo "pid:$1 $_pid"
  while _hit=; wait "$_pid"; _status=$?; [[ $_hit ]]; do :; done
  # What it left running is younger than itself, unless process ids have wrapped around.
  [[ $_marked ]] && read -r _ _ _ _ _newest </proc/loadavg
  signal 0 "$1" "$_pid" $((_newest >= _pid ? _pid : 0))
  echo "exit:$1 $_status$_found"
}

field() { IFS= read -r -d '' "$1"; }

echo ready
exec 2>/dev/null
while field _verb && field _key && field _a && field _b && field _c; do
  case $_verb in
    # Without job control, bash 3.2 makes all that it starts with & ignore SIGINT and SIGQUIT for good.
    start) set -m; start "$_key" "$_a" "$_b" "$_c" </dev/null & set +m; echo "waiter:$_key $!" ;;
    check) kill -0 "$_a" || echo "exit:$_key" ;;
    signal) signal "$_a" "$_b" "$_c"; echo "$_key$_found" ;;
    groups) _groups=$_a ;;
    spare) _spared="$_spared$_key -$_a " ;;
  esac
done

# The runtime has closed the channel, or died.
signal TERM "" "$_groups"
for ((_round = 0; _round < 20; _round++)); do
  [[ $_found ]] && command -p sleep 0.05 && signal 0 "" "$_groups"
done
for ((_round = 0; _round < 20; _round++)); do [[ $_found ]] && signal KILL "" "$_groups"; done
exit 0
`;
