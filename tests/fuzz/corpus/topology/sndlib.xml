<?xml version="1.0" encoding="UTF-8"?>
<network xmlns="http://sndlib.zib.de/network" version="1.0">
 <meta><unit>MBITPERSEC</unit></meta>
 <networkStructure>
  <nodes coordinatesType="geographical">
   <node id="Zürich"><coordinates><x>8.55</x><y>47.37</y></coordinates></node>
   <node id="Besançon"><coordinates><x>6.02</x><y>47.24</y></coordinates></node>
   <node id="Köln"><coordinates><x>6.96</x><y>50.94</y></coordinates></node>
  </nodes>
  <links>
   <link id="L1">
    <source>Zürich</source><target>Besançon</target><routingCost>3.0</routingCost>
    <preInstalledModule><capacity>100.0</capacity><cost>0.0</cost></preInstalledModule>
    <additionalModules><addModule><capacity>40.0</capacity><cost>1.0</cost></addModule></additionalModules>
   </link>
   <link id="L2">
    <source>Besançon</source><target>Köln</target><routingCost>7.5</routingCost>
    <additionalModules>
     <addModule><capacity>622.0</capacity><cost>9.0</cost></addModule>
     <addModule><capacity>155.0</capacity><cost>3.0</cost></addModule>
    </additionalModules>
   </link>
  </links>
 </networkStructure>
 <demands>
  <demand id="D1">
   <source>Zürich</source><target>Köln</target><demandValue>25.0</demandValue>
   <admissiblePaths><admissiblePath id="P_0"><linkId>L1</linkId><linkId>L2</linkId></admissiblePath></admissiblePaths>
  </demand>
  <demand id="D2"><source>Besançon</source><target>Köln</target><demandValue>10.0</demandValue></demand>
  <demand id="D3"><source>Köln</source><target>Zürich</target><demandValue>0.0</demandValue></demand>
 </demands>
</network>
