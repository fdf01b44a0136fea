#!/bin/sh
# Stands on PATH for the program that it is named after. It is at HOOKS/NAME/NAME.
name=${0##*/}
hooks=${0%/*/*}

# Prints a list that colons part, without the entries that begin with $2.
without() {
  rest=$1: kept=
  while [ -n "$rest" ]; do
    case $rest in "$2"*) ;; *) kept=$kept${rest%%:*}: ;; esac
    rest=${rest#*:}
  done
  printf %s "${kept%:}"
}

# So that a runner which a test starts is left alone.
leave_environment() {
  PATH=$(without "$PATH" "$hooks")
  PYTHONPATH=$(without "$PYTHONPATH" "$hooks")
  case $NODE_OPTIONS in *"$preload"*) NODE_OPTIONS=${NODE_OPTIONS%%"$preload"*}${NODE_OPTIONS#*"$preload"} ;; esac
  [ -n "$PYTHONPATH" ] || unset PYTHONPATH
  [ -n "$NODE_OPTIONS" ] || unset NODE_OPTIONS
}

preload="--require=\"$hooks.cjs\""
PATH=$(without "$PATH" "$hooks/$name")
case $name in
  go | cargo) . "$hooks/$name.sh" ;;
  node) case $NODE_OPTIONS in *"$preload"*) ;; *) export NODE_OPTIONS="$preload${NODE_OPTIONS:+ $NODE_OPTIONS}" ;; esac ;;
  *) case $PYTHONPATH in *"$hooks"*) ;; *) export PYTHONPATH="$hooks${PYTHONPATH:+:$PYTHONPATH}" ;; esac ;;
esac
exec "$name" "$@"
