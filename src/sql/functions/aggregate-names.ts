/** Whether a function's name is that of an aggregate, with any combinators. */
export function isAggregateFunction(name: string): boolean {
  return /^(count|sum|avg|min|max|any|uniq|argM|group[A-Z]|quantile|median|topK)(?!us|ute)/.test(name);
}
