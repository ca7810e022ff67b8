package harness

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/scimgate/scimgate/internal/testserver"
)

// Metric sums the series of a metric that have all the given labels, each written as `tenant="acme"`.
func (g *Gateway) Metric(name string, labels ...string) float64 {
	g.t.Helper()
	var sum float64
	for line := range strings.Lines(g.Admin().Get("/metrics").Is(200).Body) {
		series, value := line[:max(0, strings.LastIndexByte(line, ' '))], line[strings.LastIndexByte(line, ' ')+1:]
		lacks := func(label string) bool {
			return !strings.Contains(series, "{"+label) && !strings.Contains(series, ","+label)
		}
		if family, _, _ := strings.Cut(series, "{"); family == name && !slices.ContainsFunc(labels, lacks) {
			number, err := strconv.ParseFloat(strings.TrimSpace(value), 64)
			testserver.Must(g.t, err, "read "+series)
			sum += number
		}
	}
	return sum
}

// AwaitMetric waits until [Gateway.Metric] is want.
func (g *Gateway) AwaitMetric(want float64, name string, labels ...string) {
	g.t.Helper()
	testserver.Await(g.t, fmt.Sprint(name, labels, " to be ", want), func() error {
		if got := g.Metric(name, labels...); got != want {
			return fmt.Errorf("it is %v", got)
		}
		return nil
	})
}
