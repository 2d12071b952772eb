# These watch the monitors. A patient's alerts reach people through the pages and the monitor's own ways out.
# They expect a scrape job called wheezewatch.
groups:
  - name: wheezewatch
    rules:
      - alert: WheezewatchDown
        expr: up{job="wheezewatch"} == 0 or absent(up{job="wheezewatch"})
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "The monitor {{ $labels.instance }} does not answer"}
      - alert: WheezewatchRestarting
        expr: changes(process_start_time_seconds{job="wheezewatch"}[30m]) >= 3
        labels: {severity: critical}
        annotations: {summary: "The monitor {{ $labels.instance }} keeps restarting"}
      - alert: WheezewatchNotAnalysing
        expr: wheezewatch_analysing == 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "The monitor {{ $labels.instance }} answers, but does not analyse"}
      - alert: WheezewatchBedOffline
        expr: wheezewatch_bed_online == 0 unless wheezewatch_bed_off == 1
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "Nothing arrives from bed {{ $labels.bed }}"}
      - alert: WheezewatchCannotHear
        expr: wheezewatch_usable_ratio < 0.5
        for: 15m
        labels: {severity: warning}
        annotations: {summary: "Most of the sound of bed {{ $labels.bed }} is unusable"}
      - alert: WheezewatchHighAlertStands
        expr: wheezewatch_open_alerts{priority="high"} > 0
        for: 5m
        labels: {severity: critical}
        annotations: {summary: "A high-priority alert has been open for 5 minutes {{ $labels.bed }}"}
      - alert: WheezewatchAnalysisBehind
        expr: wheezewatch_analysis_lag_seconds > 2
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "The analysis of bed {{ $labels.bed }} is behind"}
      - alert: WheezewatchOutletDown
        expr: wheezewatch_outlet_up == 0
        for: 5m
        labels: {severity: critical}
        annotations: {summary: "The {{ $labels.outlet }} outlet of {{ $labels.instance }} is down"}
      - alert: WheezewatchLosingRecords
        # increase() misses a counter whose first sample is already above 0.
        expr: >-
          increase(wheezewatch_outbox_dropped_total[15m]) > 0
          or increase(wheezewatch_records_unsaved_total[15m]) > 0
          or (wheezewatch_outbox_dropped_total > 0 unless wheezewatch_outbox_dropped_total offset 15m)
          or (wheezewatch_records_unsaved_total > 0 unless wheezewatch_records_unsaved_total offset 15m)
        labels: {severity: warning}
        annotations: {summary: "The monitor {{ $labels.instance }} has given up records"}
      - alert: WheezewatchDiskLow
        expr: wheezewatch_disk_free_bytes < 500e6
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "The disk of {{ $labels.instance }} is nearly full"}
