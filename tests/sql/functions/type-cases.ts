const gives = (source: string, type: string): string => `expectType<${type}>()(valueOf(${source}))`;

/** Code that must compile. */
export const uses: string[] = [
  gives('F.count()', 'number'),
  gives('F.countIf(p.flag)', 'number'),
  gives('F.sum(1)', 'number'),
  gives('F.sum(F.if(p.flag, p.price, 0))', 'string'),
  gives('F.grouping(p.text)', 'number'),
  gives('F.sumState(p.n)', 'unknown'),
  gives('F.uniqMerge(sql`state`)', 'number'),
  gives('F.sumMerge(sql`state`)', 'number | bigint | string'),
  gives('F.quantilesMerge(0.5, 0.9)(sql`state`)', 'number[]'),
  gives('F.lower(sql`name`)', 'string | null'),
  gives('F.sum(sql`amount`)', 'unknown'),
  gives('F.soundex(p.text)', 'unknown'),
  gives('F.soundex(p.text).as(t.String)', 'string'),
  gives('F.arrayFold((sum, x) => sum.plus(x), p.ns, 0)', 'unknown'),
  gives('F.histogram(5)(p.n)', 'unknown'),
  gives('F.sumMap([p.text], [p.n])', 'unknown'),
  gives('F.sumArrayIf(p.ns, p.flag)', 'unknown'),
  gives('F.quantileIfState(0.5)(p.n, p.flag)', 'unknown'),
  gives("F.call('ownFunction', p.n)", 'unknown'),
];

/** Code that must not. */
export const misuses: string[] = [
  'F.toYeer(p.day)',
  'F.toYear(p.n)',
  'F.toYear()',
  "F.toYear(p.day, 'UTC', 1)",
  'F.lower(p.n)',
  'F.lower(undefined)',
  'F.sum(p.at)',
  'F.sum(p.ns)',
  'F.sumIf(p.n)',
  'F.sumIf(p.n, p.text)',
  'F.quantile(0.5)(p.ns)',
  "F.dateDiff('fortnight', p.day, p.day)",
  "F.dateTrunc('fortnight', p.day)",
  'F.addDays(p.day, p.text)',
  'F.arraySum(5)',
  "F.dictGet(Product, 'colour', p.big)",
  'F.arrayMap((x) => x.eq(new Date()), p.ns)',
  "F.if('yes', 1, 2)",
  "F.count().gt('many')",
];
