import { scalars } from '../../../types/names/scalars';
import { numberForm } from '../../expressions/forms';
import { castNode } from '../../expressions/nodes';
import { magnitudeOf } from '../../expressions/numbers/magnitude';
import type { Term } from '../../expressions/term';
import { itemType, toArguments } from '../arguments';
import { always, arrayOf, define, each, float, number, predicate, strict, type Definitions } from '../definition';
import type { ListValue, SqlFunction } from '../signatures';

/** Tests text for a part, a word or a pattern. */
export type TextTest = SqlFunction<[text: string, sought: string], boolean, 'fixed'>;

/** Looks in text for several parts or patterns at once. */
export type MultiSearch<Value, Rule extends 'fixed' | 'strict' = 'strict'> = SqlFunction<
  [text: string, sought: ListValue<string>],
  Value,
  Rule
>;

/** Measures how near two texts are. */
export type TextMeasure = SqlFunction<[first: string, second: string], number>;

/** Measures how near two vectors are. Each is an array or a tuple of numbers. */
export type VectorMeasure = SqlFunction<[first: ListValue, second: ListValue], number>;

/** The variants of a search: in any case, and by code points instead of bytes. */
export type SearchVariant = `${'' | 'CaseInsensitive'}${'' | 'UTF8'}`;

/**
 * Searches that come in variants: for any of several parts, for the first of them and its position, for the positions
 * of all, for characters in order, and by 4-grams.
 */
export type SearchVariants = {
  [Variant in SearchVariant as `multiSearchAny${Exclude<Variant, ''>}`]: MultiSearch<boolean, 'fixed'>;
} & {
  [Variant in SearchVariant as `multiSearchFirst${'Index' | 'Position'}${Variant}`]: MultiSearch<number>;
} & {
  [Variant in SearchVariant as `multiSearchAllPositions${Variant}`]: MultiSearch<number[], 'fixed'>;
} & {
  [Variant in SearchVariant as `hasSubsequence${Variant}`]: TextTest;
} & {
  [Variant in SearchVariant as `ngram${'Distance' | 'Search'}${Variant}`]: TextMeasure;
};

/** Searching in text, and distances between texts, vectors and places. */
export interface SearchFunctions extends SearchVariants {
  /** Whether the text has the whole word, in any case of ASCII letters. */
  hasTokenCaseInsensitive: TextTest;
  /** Whether the text has any of the words. A text index answers it. */
  hasAnyTokens: SqlFunction<
    [text: string | ListValue, words: string | ListValue<string>, tokenizer?: string],
    boolean,
    'fixed'
  >;
  /** Whether the text has all of the words. A text index answers it. */
  hasAllTokens: SearchFunctions['hasAnyTokens'];
  /** Whether the text has the words next to one another. */
  hasPhrase: SqlFunction<[text: string, phrase: string, tokenizer?: string], boolean, 'fixed'>;
  /** Whether any of the RE2 patterns matches. */
  multiMatchAny: MultiSearch<boolean, 'fixed'>;
  /** The position in the list of a pattern that matches, or 0. */
  multiMatchAnyIndex: MultiSearch<number>;
  /** The positions in the list of the patterns that match. */
  multiMatchAllIndices: MultiSearch<number[], 'fixed'>;
  /** How often an RE2 pattern matches. */
  countMatches: SqlFunction<[text: string, pattern: string], number>;
  /** The words of the text, as a text index sees them. */
  tokens: SqlFunction<[text: string, tokenizer?: string, option?: unknown], string[], 'fixed'>;
  /** Every run of so many code points. */
  ngrams: SqlFunction<[text: string, length: number], string[], 'fixed'>;
  /** How many bytes must be added, removed or replaced to make one text of the other. */
  editDistance: TextMeasure;
  /** As `editDistance`, by code points. */
  editDistanceUTF8: TextMeasure;
  /** Another name for `editDistance`. */
  levenshteinDistance: TextMeasure;
  /** Another name for `editDistanceUTF8`. */
  levenshteinDistanceUTF8: TextMeasure;
  /** As `editDistance`, where swapping two neighbours is one edit. */
  damerauLevenshteinDistance: TextMeasure;
  /** The Jaro similarity, from 0 to 1. */
  jaroSimilarity: TextMeasure;
  /** The Jaro-Winkler similarity, from 0 to 1. */
  jaroWinklerSimilarity: TextMeasure;
  /** The share of their bytes that both texts have. */
  stringJaccardIndex: TextMeasure;
  /** The share of their code points that both texts have. */
  stringJaccardIndexUTF8: TextMeasure;

  /** One minus the cosine of the angle between two vectors. */
  cosineDistance: VectorMeasure;
  /** The sum of the differences. */
  L1Distance: VectorMeasure;
  /** The Euclidean distance. */
  L2Distance: VectorMeasure;
  /** The square of the Euclidean distance. */
  L2SquaredDistance: VectorMeasure;
  /** The largest of the differences. */
  LinfDistance: VectorMeasure;
  /** The Minkowski distance of an order. */
  LpDistance: SqlFunction<[first: ListValue, second: ListValue, order: number], number>;
  /** The sum of the products. */
  dotProduct: VectorMeasure;
  /** The sum of the items without their signs. */
  L1Norm: SqlFunction<[vector: ListValue], number>;
  /** The Euclidean length. */
  L2Norm: SearchFunctions['L1Norm'];
  /** The Euclidean distance of a QBit column from a vector, by so many bits of each element. */
  L2DistanceTransposed: SqlFunction<[column: ListValue, vector: ListValue, bits: number], number>;
  /** The cosine distance of a QBit column from a vector, by so many bits of each element. */
  cosineDistanceTransposed: SearchFunctions['L2DistanceTransposed'];
  /** The dot product of a QBit column and a vector, by so many bits of each element. */
  dotProductTransposed: SearchFunctions['L2DistanceTransposed'];
  /** Metres between two places on a sphere of the Earth's size. */
  greatCircleDistance: SqlFunction<[lon1: number, lat1: number, lon2: number, lat2: number], number>;
}

function variants<const Name extends string>(...names: Name[]): `${Name}${SearchVariant}`[] {
  const suffixes: SearchVariant[] = ['', 'CaseInsensitive', 'UTF8', 'CaseInsensitiveUTF8'];
  return names.flatMap((name) => suffixes.map((suffix) => `${name}${suffix}` as const));
}

/** The server sums the products of small integers in a type that holds only one of them. */
function toFactors(name: string, inputs: readonly unknown[]): Term[] {
  const args = toArguments(name, inputs);
  const items = args.map(({ type }) => magnitudeOf(itemType(type)));
  const small = items.findIndex((item) => item?.kind === 'integer' && item.bits < 64);
  if (small < 0 || items.some((item) => item?.kind === 'float')) return args;
  return args.with(small, { ...args[small], node: castNode(args[small].node, 'Array(Int64)') });
}

export const searchDefinitions: Definitions<SearchFunctions> = {
  ...each(predicate, ...variants('multiSearchAny', 'hasSubsequence')),
  ...each(predicate, 'hasTokenCaseInsensitive', 'hasAnyTokens', 'hasAllTokens', 'hasPhrase', 'multiMatchAny'),
  ...each(number, ...variants('multiSearchFirstIndex', 'multiSearchFirstPosition'), 'multiMatchAnyIndex'),
  ...each(always(arrayOf(numberForm)), ...variants('multiSearchAllPositions'), 'multiMatchAllIndices'),
  ...each(always(arrayOf(scalars.String)), 'tokens', 'ngrams'),
  ...each(number, 'countMatches', 'editDistance', 'editDistanceUTF8', 'damerauLevenshteinDistance'),
  ...each(number, 'levenshteinDistance', 'levenshteinDistanceUTF8', 'L1Norm'),
  dotProduct: define(strict(numberForm), toFactors),
  ...each(float, ...variants('ngramDistance', 'ngramSearch'), 'jaroSimilarity', 'jaroWinklerSimilarity'),
  ...each(float, 'stringJaccardIndex', 'stringJaccardIndexUTF8', 'greatCircleDistance', 'L2Norm'),
  ...each(number, 'L1Distance', 'L2SquaredDistance', 'LinfDistance'),
  ...each(float, 'cosineDistance', 'L2Distance', 'LpDistance'),
  ...each(float, 'L2DistanceTransposed', 'cosineDistanceTransposed', 'dotProductTransposed'),
};
