package server

import "github.com/proxycache/proxycache/runtime/stats"

// The store bounds the number and the form of the models' names.
var (
	llmRequestsSeries = counter("llm_requests_total", "Requests for an LLM's answer, by what the cache did.", "upstream", "model", "result")
	llmTokensSeries   = counter("llm_tokens_saved_total", "Tokens that hits would have cost.", "upstream", "model", "type")
	llmSizeSeries     = gauge("llm_size_bytes", "What the stored responses take in the disk tiers, or in memory if there are none.")
	llmMaxSizeSeries  = gauge("llm_max_size_bytes", "The limit for the stored responses and the overhead of their files.")
)

func (out scrape) addResponses(r *stats.Responses) {
	if r == nil {
		return
	}
	out.addStore("responses", r.Store)
	out.add(llmSizeSeries, float64(r.TotalSizeBytes))
	out.add(llmMaxSizeSeries, float64(r.MaxSizeBytes))
	for _, m := range r.Models {
		out.add(llmRequestsSeries, float64(m.Hits), m.Upstream, m.Model, "hit")
		out.add(llmRequestsSeries, float64(m.Misses), m.Upstream, m.Model, "miss")
		out.add(llmRequestsSeries, float64(m.Bypasses), m.Upstream, m.Model, "bypass")
		out.add(llmTokensSeries, float64(m.InputTokensSaved), m.Upstream, m.Model, "input")
		out.add(llmTokensSeries, float64(m.OutputTokensSaved), m.Upstream, m.Model, "output")
	}
}

func (flat flatStats) addResponses(r *stats.Responses) {
	if r == nil {
		return
	}
	flat.addStore("cache.responses.", r.Store)
	flat["cache.responses.total_size_bytes"] = float64(r.TotalSizeBytes)
	flat["cache.responses.max_size_bytes"] = float64(r.MaxSizeBytes)
	flat["cache.responses.hits"] = float64(r.Hits)
	flat["cache.responses.misses"] = float64(r.Misses)
	flat["cache.responses.tokens_saved"] = float64(r.TokensSaved)
}
