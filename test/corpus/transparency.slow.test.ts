import { describe, expect, it } from 'vitest';
import { ssbQueries } from '../../bench/ssb/queries.js';
import { KEYS, readCorpus, readSql } from './corpus.js';
import { itIsTransparent } from './transparency.js';

const SSB_KEYS = {
  lineorder: ['lo_orderkey', 'lo_linenumber'],
  date: ['d_datekey'],
  customer: ['c_custkey'],
  supplier: ['s_suppkey'],
  part: ['p_partkey'],
};

const corpus = readCorpus();

it('has over 100 everyday queries and the whole benchmark', () => {
  expect(corpus.length).toBeGreaterThan(100);
  expect(ssbQueries).toHaveLength(13);
});

describe('everyday queries', () => itIsTransparent(readSql('warehouse.sql'), KEYS, corpus));

describe('the Star Schema Benchmark', () => itIsTransparent(readSql('ssb.sql'), SSB_KEYS, [...ssbQueries]));
