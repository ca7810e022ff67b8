package main

import (
	"cmp"
	"fmt"
	"os"
	"runtime"
	"strconv"
	"strings"

	"github.com/scimgate/scimgate/internal/testserver"
)

const tableHead = `| Workload | Gateway | p50 | p99 | Peak memory | Baseline | Ratio | Target | Result |
|---|--:|--:|--:|--:|---|--:|---|---|
`

func (w workload) row(r result) string {
	var baseline, ratio string
	if w.baseline != "" {
		baseline, ratio = w.baseline+": "+w.figure.format(r.baseline), fmt.Sprintf("%.2f", r.ratio)
	}
	bounds, verdict := w.target.judge(r)
	return tableRow(w.title, w.figure.format(r.gateway), seconds(r.p50.Seconds()), seconds(r.p99.Seconds()),
		fmt.Sprintf("%.0f MB", r.megabytes), baseline, ratio, bounds, verdict)
}

func (w workload) failedRow() string {
	return tableRow(w.title, "", "", "", "", "", "", "", "**FAILED**")
}

func tableRow(cells ...string) string {
	return "| " + strings.Join(cells, " | ") + " |\n"
}

// judge names the target's bounds and says whether all are kept. Without bounds it returns nothing.
func (t target) judge(r result) (bounds, verdict string) {
	var texts []string
	for _, bound := range []struct {
		format string
		limit  float64
		isKept bool
	}{
		{"≥ %g", t.leastRatio, r.ratio >= t.leastRatio},
		{"≤ %g", t.mostRatio, r.ratio <= t.mostRatio},
		{"≤ %g s", t.mostTime.Seconds(), r.longestRound <= t.mostTime},
		{"≤ %g MB", t.mostMegabytes, r.megabytes <= t.mostMegabytes},
	} {
		if bound.limit == 0 {
			continue
		}
		texts, verdict = append(texts, fmt.Sprintf(bound.format, bound.limit)), cmp.Or(verdict, "met")
		if !bound.isKept {
			verdict = "**MISSED**"
		}
	}
	return strings.Join(texts, ", "), verdict
}

func perSecond(rate float64) string {
	return thousands(int(rate)) + "/s"
}

func seconds(s float64) string {
	switch {
	case s >= 1:
		return fmt.Sprintf("%.2f s", s)
	case s >= 0.01:
		return fmt.Sprintf("%.0f ms", s*1000)
	default:
		return fmt.Sprintf("%.1f ms", s*1000)
	}
}

func thousands(n int) string {
	if n < 1000 {
		return strconv.Itoa(n)
	}
	return fmt.Sprintf("%s,%03d", thousands(n/1000), n%1000)
}

func machine() string {
	return fmt.Sprintf("%d cores of %s, %s", runtime.NumCPU(), cmp.Or(procField("cpuinfo", "model name"), runtime.GOARCH), runtime.Version())
}

// peakMegabytes is the most that a process has had resident, its code included.
func peakMegabytes(t testserver.TB, pid int) float64 {
	kibibytes, err := strconv.Atoi(strings.TrimSuffix(procField(fmt.Sprintf("%d/status", pid), "VmHWM"), " kB"))
	testserver.Must(t, err, "read the gateway's peak memory from /proc")
	return float64(kibibytes) * 1024 / 1e6
}

// procField returns "" if Linux's /proc has no such file or field.
func procField(file, name string) string {
	text, _ := os.ReadFile("/proc/" + file)
	for line := range strings.Lines(string(text)) {
		if key, value, _ := strings.Cut(line, ":"); strings.TrimSpace(key) == name {
			return strings.TrimSpace(value)
		}
	}
	return ""
}
