-- The tables of the Star Schema Benchmark, with its distributions.  One column of padding stands for the columns
-- of a dimension that no query reads.  The psql variables customers, suppliers, parts and sales give the sizes.

-- A number from 1 to sides, which the row and the name of the draw decide.
CREATE FUNCTION pg_temp.roll(sides int, draw text, number int) RETURNS int IMMUTABLE
	RETURN 1 + abs(hashint4extended(number, ascii(draw) * 256 + length(draw)) % sides);

CREATE FUNCTION pg_temp.padding(number int, width int) RETURNS text IMMUTABLE
	RETURN left(encode(sha256(int4send(number)), 'hex'), width);

CREATE TEMP TABLE city AS
SELECT 10 * (place - 1) + digit + 1 AS number, rpad(nation, 9) || digit AS city, nation,
	(ARRAY['AFRICA', 'AMERICA', 'ASIA', 'EUROPE', 'MIDDLE EAST'])[(place + 4) / 5] AS region
FROM unnest(ARRAY[
		'ALGERIA', 'ETHIOPIA', 'KENYA', 'MOROCCO', 'MOZAMBIQUE',
		'ARGENTINA', 'BRAZIL', 'CANADA', 'PERU', 'UNITED STATES',
		'CHINA', 'INDIA', 'INDONESIA', 'JAPAN', 'VIETNAM',
		'FRANCE', 'GERMANY', 'ROMANIA', 'RUSSIA', 'UNITED KINGDOM',
		'EGYPT', 'IRAN', 'IRAQ', 'JORDAN', 'SAUDI ARABIA']) WITH ORDINALITY AS nations (nation, place),
	generate_series(0, 9) digit;

CREATE TABLE customer (c_custkey int PRIMARY KEY, c_padding text, c_city text, c_nation text, c_region text);
INSERT INTO customer
SELECT id, pg_temp.padding(id, 64), city, nation, region
FROM generate_series(1, :customers) id JOIN city ON number = pg_temp.roll(250, 'home', id)
ORDER BY id;

CREATE TABLE supplier (s_suppkey int PRIMARY KEY, s_padding text, s_city text, s_nation text, s_region text);
INSERT INTO supplier
SELECT id, pg_temp.padding(id, 64), city, nation, region
FROM generate_series(1, :suppliers) id JOIN city ON number = pg_temp.roll(250, 'works', id)
ORDER BY id;

-- A category's name extends its maker's, and a brand's its category's.
CREATE TABLE part (p_partkey int PRIMARY KEY, p_mfgr text, p_category text, p_brand1 text, p_padding text);
INSERT INTO part
SELECT id, left(brand, 6), left(brand, 7), brand, pg_temp.padding(id, 52)
FROM generate_series(1, :parts) id,
	concat('MFGR#', pg_temp.roll(5, 'maker', id), pg_temp.roll(5, 'kind', id), pg_temp.roll(40, 'brand', id)) brand;

CREATE TABLE date (d_datekey int PRIMARY KEY, d_padding text, d_year int, d_yearmonthnum int, d_yearmonth text,
	d_weeknuminyear int);
INSERT INTO date
SELECT id, pg_temp.padding(id, 28), id / 10000, id / 100, to_char(day, 'MonYYYY'), (extract(doy FROM day)::int + 6) / 7
FROM (SELECT date '1992-01-01' + generate_series(0, 2555)) days (day), CAST(to_char(day, 'YYYYMMDD') AS int) id;

-- An order has four lines, which share its customer and its day.  The last 150 days have no orders.
CREATE TABLE lineorder (lo_orderkey int, lo_linenumber int, lo_custkey int, lo_partkey int, lo_suppkey int,
	lo_orderdate int, lo_orderpriority text, lo_shippriority text, lo_quantity int, lo_extendedprice int,
	lo_ordertotalprice int, lo_discount int, lo_revenue int, lo_supplycost int, lo_tax int, lo_commitdate int,
	lo_shipmode text);
INSERT INTO lineorder
SELECT sale / 4, sale % 4, pg_temp.roll(:customers, 'customer', sale / 4), pg_temp.roll(:parts, 'part', sale),
	pg_temp.roll(:suppliers, 'supplier', sale), day, '2-URGENT', '0', pg_temp.roll(50, 'quantity', sale), cents,
	cents, pg_temp.roll(11, 'rebate', sale) - 1, cents - cents / 20, cents / 40, sale % 9, day, 'BARGE'
FROM (SELECT sale, 90000 + pg_temp.roll(9000000, 'value', sale) AS cents,
		(ARRAY(SELECT d_datekey FROM date ORDER BY 1))[pg_temp.roll(2406, 'day', sale / 4)] AS day
	FROM (SELECT generate_series(0, :sales - 1)) numbers (sale)
	OFFSET 0) sales;
