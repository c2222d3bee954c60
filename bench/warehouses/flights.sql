-- Every key conflicts: 24 sources report each flight, and many of them are wrong or say nothing.
select setseed(0.42);

create table flight as
select 'F-' || lpad(k::text, 7, '0') flight_id, 'SOURCE' || source source, 'CARRIER' || k % 12 carrier,
  case when random() < 0.1 then null when random() < 0.1 then k % 1380 + 5 else k % 1380 end scheduled,
  case when random() < 0.2 then null else k % 1380 + k % 37 - 10 + floor(random() ^ 3 * 5)::int end departed,
  case when random() < 0.2 then null else 'GATE' || k % 50 + floor(random() ^ 8 * 3) end gate
from generate_series(1, 24) source, generate_series(1, (100000 * :sf)::int) k;
create index on flight (flight_id);
vacuum analyze flight;
