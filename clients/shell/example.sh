#!/usr/bin/env bash
# Sizes a can: the least sheet metal against the most volume.
# Usage: example.sh http://HOST:PORT STUDY [WORKER]
set -euo pipefail
source "$(dirname "$0")/pfmoa.sh"
study=$(pfmoa_url "$1" "$2")
worker=${3:-shell}

evaluate() { # from the parameters to the values, as JSON objects; your solver goes here
    jq '(1 | atan * 4) as $pi
        | {area: (2 * $pi * .radius * (.radius + .height)), volume: ($pi * .radius * .radius * .height)}'
}

pfmoa_call "$study" '{
    "budget": 30, "exist_ok": true,
    "problem": {
        "variables": [{"name": "radius", "low": 1, "high": 10}, {"name": "height", "low": 1, "high": 10}],
        "objectives": [{"name": "area", "direction": "min"}, {"name": "volume", "direction": "max"}]
    }
}' >/dev/null

while :; do
    request=$(jq -n --arg worker "$worker" --arg id "$(pfmoa_request_id)" '{$worker, request_id: $id}')
    asked=$(pfmoa_call "$study/ask" "$request")
    read -r state id wait params < <(jq -r '"\(.state) \(.trials[0].id) \(.retry_after) \(.trials[0].params)"' <<<"$asked")
    [ "$state" != finished ] || break
    [ "$id" != null ] || { sleep "$wait"; continue; }
    if values=$(evaluate <<<"$params"); then
        result="{\"id\": $id, \"values\": $values}"
    else
        result="{\"id\": $id, \"outcome\": \"failed\"}"
    fi
    pfmoa_call "$study/tell" "{\"results\": [$result]}" >/dev/null
done

pfmoa_call "$study/front?max_size=1000" | jq -r '.trials[] | "\(.id) \(.values.area) \(.values.volume)"'
