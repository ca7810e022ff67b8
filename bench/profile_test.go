package main

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/scimgate/scimgate/internal/app"
	"github.com/scimgate/scimgate/internal/config"
	"github.com/scimgate/scimgate/internal/testserver"
)

// BenchmarkGateway runs the gateway's side of each workload with the gateway in
// this process, where -cpuprofile and -memprofile can see it. An op is a round.
func BenchmarkGateway(b *testing.B) {
	app.PaceCollector()
	size := fullScale
	if testing.Short() {
		size = shortScale
	}
	for _, s := range allSuites(size) {
		for _, w := range s.workloads {
			b.Run(w.name, func(b *testing.B) {
				side, requests := w.prepare(&stage{TB: b, scale: size, launch: launchInProcess}).gateway, 0
				for b.Loop() {
					requests += len(side().latencies)
				}
				b.ReportMetric(float64(requests)/float64(b.N), "requests/op")
			})
		}
	}
}

func launchInProcess(t testserver.TB, configFile, _ string) int {
	settings, err := config.Load(configFile)
	testserver.Must(t, err, "load the config")
	log, err := os.Create(filepath.Join(testserver.Dir(t), "log"))
	testserver.Must(t, err, "create the log")
	ctx, stop := context.WithCancel(context.Background())
	gateway, err := app.Start(ctx, settings, log)
	ended := make(chan error)
	t.Cleanup(stop)
	testserver.Must(t, err, "start the gateway")
	go func() { ended <- gateway.Run(ctx) }()
	t.Cleanup(func() {
		stop()
		testserver.Must(t, errors.Join(<-ended, log.Close()), "stop the gateway")
	})
	return os.Getpid()
}
