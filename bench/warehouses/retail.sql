-- A shop with uuid and text keys, numeric amounts of which 4% are refunds, and a few customers and products that
-- make most of the sales. A later row of a sale differs in its amount, its status or its product, or is a copy.
select setseed(0.42);

create function versions(n numeric, dirty float8) returns table (k int, r int) language sql as $$
  select k, floor(random() * 1e6)::int from generate_series(1, n::int) k
  union all
  select k, floor(random() * 1e6)::int from generate_series(1, n::int) k where random() < dirty $$;

create table customer as
select md5('c' || k)::uuid customer_id, 'user' || k || '@example.com' email, 'COUNTRY' || r % 40 country,
  (array['consumer', 'business', 'public'])[1 + r % 3] segment
from versions(100000 * :sf, :dirty);
create table product as
select 'SKU-' || lpad(k::text, 7, '0') sku, 'CATEGORY' || r % 30 category, 'BRAND' || r % 400 brand
from versions(20000 * :sf, :dirty);
create table shop as select 'SHOP-' || k shop_code, 'REGION' || r % 8 region from versions(400, :dirty);

create table sale as
select md5('s' || n)::uuid sale_id,
  md5('c' || 1 + floor(random() ^ 3 * 100000 * :sf))::uuid customer_id,
  'SKU-' || lpad((1 + floor(random() ^ 2 * 20000 * :sf))::text, 7, '0') sku,
  'SHOP-' || 1 + floor(random() * 400) shop_code,
  date '2022-01-01' + (n * 1095.0 / (3000000 * :sf))::int sold_on,
  case when random() < 0.9 then 'paid' else 'open' end status,
  (case when random() < 0.04 then -1 else 1 end * (1 + random() * 400))::numeric(10, 2) amount
from generate_series(1, (3000000 * :sf)::int) n;
insert into sale
select sale_id, customer_id, case when change < 0.1 then 'SKU-0000001' else sku end, shop_code, sold_on,
  case when change between 0.1 and 0.3 then 'void' else status end,
  case when change between 0.3 and 0.8 then amount + 1 else amount end
from (select *, random() change from sale where random() < :dirty) later;
create index on sale (sale_id);
create index on customer (customer_id);
create index on product (sku);
create index on shop (shop_code);
vacuum analyze customer, product, shop, sale;
