package main

import (
	"cmp"
	"errors"
	"runtime"
	"slices"
	"sync"
	"time"

	"github.com/scimgate/scimgate/internal/testserver"
)

// contest is the two sides of a workload. Each call is one round, and fails the stage on a wrong answer.
type contest struct {
	// baseline is nil if there is nothing to compare with.
	gateway, baseline func() sample
}

// sample is one round of one side.
type sample struct {
	elapsed   time.Duration
	latencies []time.Duration
}

// time adds one operation to the sample.
func (s *sample) time(operation func()) {
	began := time.Now()
	operation()
	took := time.Since(began)
	s.elapsed, s.latencies = s.elapsed+took, append(s.latencies, took)
}

// figure is the number by which two sides are compared.
type figure struct {
	of     func(sample) float64
	format func(float64) string
}

var (
	throughput = figure{func(s sample) float64 { return float64(len(s.latencies)) / s.elapsed.Seconds() }, perSecond}
	duration   = figure{func(s sample) float64 { return s.elapsed.Seconds() }, seconds}
	latency    = figure{func(s sample) float64 { return percentile(s.latencies, 50).Seconds() }, seconds}
)

// result holds medians over the rounds, and percentiles over all requests to the gateway.
type result struct {
	gateway, baseline, ratio float64
	p50, p99, longestRound   time.Duration
	megabytes                float64
}

// measure takes the ratio within each round, so that a slow spell of the machine hits both sides.
func (w workload) measure(s *stage) result {
	c := w.prepare(s)
	var r result
	var gateway, baseline, ratios []float64
	var latencies []time.Duration
	for round := range s.rounds {
		runtime.GC()
		ours := c.gateway()
		gateway, latencies = append(gateway, w.figure.of(ours)), append(latencies, ours.latencies...)
		r.longestRound = max(r.longestRound, ours.elapsed)
		if c.baseline != nil {
			runtime.GC()
			baseline = append(baseline, w.figure.of(c.baseline()))
			ratios = append(ratios, gateway[round]/baseline[round])
		}
	}
	r.gateway, r.baseline, r.ratio = percentile(gateway, 50), percentile(baseline, 50), percentile(ratios, 50)
	r.p50, r.p99 = percentile(latencies, 50), percentile(latencies, 99)
	r.megabytes = peakMegabytes(s, s.gateway.pid)
	return r
}

// percentile is by nearest rank, and zero for no values.
func percentile[T cmp.Ordered](values []T, percent int) (value T) {
	if len(values) == 0 {
		return value
	}
	return slices.Sorted(slices.Values(values))[(len(values)*percent+99)/100-1]
}

const connections = 16

// saturating returns a side that keeps 16 connections busy for a time. Each has its own
// operation, whose argument counts up over all rounds and is never the same for two of them.
func saturating(t testserver.TB, length time.Duration, connect func() (operation func(n int) error)) func() sample {
	operations, counts := make([]func(int) error, connections), make([]int, connections)
	for i := range operations {
		operations[i] = connect()
	}
	burst := func(length time.Duration) sample {
		latencies, failures := make([][]time.Duration, connections), make([]error, connections)
		began := time.Now()
		var workers sync.WaitGroup
		for i, operation := range operations {
			workers.Go(func() {
				for sent := time.Now(); sent.Sub(began) < length && failures[i] == nil; {
					counts[i]++
					failures[i] = operation(counts[i]*connections + i)
					answered := time.Now()
					latencies[i], sent = append(latencies[i], answered.Sub(sent)), answered
				}
			})
		}
		workers.Wait()
		elapsed := time.Since(began)
		testserver.Must(t, errors.Join(failures...), "under load")
		return sample{elapsed, slices.Concat(latencies...)}
	}
	burst(length / 4) // Fills the gateway's pool of connections.
	return func() sample { return burst(length) }
}
