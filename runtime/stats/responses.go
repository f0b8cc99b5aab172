package stats

// Responses is the state of the store of LLM responses.
type Responses struct {
	Store
	// TotalSizeBytes is what the entries take in L2 and L3, and MaxSizeBytes the limit for their files.
	// With both tiers off, they are those of L1.
	TotalSizeBytes int64 `json:"total_size_bytes"`
	MaxSizeBytes   int64 `json:"max_size_bytes"`
	// Hits, Misses and TokensSaved are the sums over Models.
	Hits        int64   `json:"hits"`
	Misses      int64   `json:"misses"`
	TokensSaved int64   `json:"tokens_saved"`
	Models      []Model `json:"models"`
}

// Model is what the cache has saved on one model of one upstream.
type Model struct {
	// Upstream is "_store" for the programs that call a model themselves.
	Upstream string `json:"upstream"`
	// Model is "other" for a request that names none, for a model that has never answered, and for all after the first 100.
	Model string `json:"model"`
	// Hits counts the requests that a stored answer, or another request's call, answered.
	Hits   int64 `json:"hits"`
	Misses int64 `json:"misses"`
	// Bypasses counts the requests that were forwarded without a look at the cache.
	Bypasses int64 `json:"bypasses"`
	// The tokens saved are those that the answers of the hits say that they used.
	InputTokensSaved  int64 `json:"input_tokens_saved"`
	OutputTokensSaved int64 `json:"output_tokens_saved"`
}
