#!/bin/sh
# Puts the plugin where Neo4j will look for it, and then runs the arguments.
# With a volume on /plugins, Neo4j's image looks only there, and no longer in its home.
set -eu

jar="$NEO4J_HOME/plugins/stoc.jar"
folder="${NEO4J_server_directories_plugins:-}"
if [ -z "$folder" ] && [ -d /plugins ]; then
    folder=/plugins
fi
if [ -n "$folder" ]; then
    case "$folder" in /*) ;; *) folder="$NEO4J_HOME/$folder" ;; esac
    if [ "$(cksum <"$jar")" != "$(cat "$folder/stoc.jar" 2>/dev/null | cksum)" ] &&
        ! install -m 644 "$jar" "$folder/stoc.jar"; then
        echo "Cannot put the stoc plugin into $folder. Make that writable, or copy $jar there." >&2
        exit 1
    fi
fi
exec "$@"
