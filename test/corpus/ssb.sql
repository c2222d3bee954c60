-- The Star Schema Benchmark's columns, with the few values that its 13 queries ask for, so that each finds rows.
create table date as
select to_char(day, 'YYYYMMDD')::int as d_datekey, extract(year from day)::int as d_year,
  to_char(day, 'YYYYMM')::int as d_yearmonthnum, to_char(day, 'MonYYYY') as d_yearmonth,
  extract(week from day)::int as d_weeknuminyear
from unnest('{1992-05-01, 1993-03-15, 1994-01-20, 1994-02-09, 1997-12-24, 1998-06-01}'::date[]) day;

create temporary table place (id, city, nation, region) as values
  (1, 'UNITED KI1', 'UNITED KINGDOM', 'EUROPE'), (2, 'UNITED KI5', 'UNITED KINGDOM', 'EUROPE'),
  (3, 'UNITED ST0', 'UNITED STATES', 'AMERICA'), (4, 'BRAZIL   3', 'BRAZIL', 'AMERICA'),
  (5, 'JAPAN    2', 'JAPAN', 'ASIA'), (6, 'CHINA    7', 'CHINA', 'ASIA');
create table customer (c_custkey, c_city, c_nation, c_region) as table place;
create table supplier (s_suppkey, s_city, s_nation, s_region) as table place;

create table part (p_partkey, p_mfgr, p_category, p_brand1) as values
  (1, 'MFGR#1', 'MFGR#12', 'MFGR#121'), (2, 'MFGR#1', 'MFGR#14', 'MFGR#1440'), (3, 'MFGR#2', 'MFGR#22', 'MFGR#2221'),
  (4, 'MFGR#2', 'MFGR#22', 'MFGR#2225'), (5, 'MFGR#5', 'MFGR#51', 'MFGR#519');

create table lineorder as
select n / 4 as lo_orderkey, n % 4 as lo_linenumber, lo_orderdate, lo_custkey, lo_suppkey, lo_partkey,
  n % 47 + 1 as lo_quantity, n % 11 as lo_discount, 1000 + n * 7 as lo_extendedprice,
  900 + n * n % 9973 as lo_revenue, 600 + n * 13 % 5003 as lo_supplycost
from (
  select row_number() over (order by d_datekey, c_custkey, s_suppkey, p_partkey)::int,
    d_datekey, c_custkey, s_suppkey, p_partkey
  from date, customer, supplier, part
) facts (n, lo_orderdate, lo_custkey, lo_suppkey, lo_partkey);
